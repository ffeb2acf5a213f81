/** Trips, candidates, shareable pairs, and the last two with --any-zone. */
export const COUNTS = {
  'yellow_2015-06_head.csv': [9813, 5_553_657, 1_040_957, 13_577_288, 1_424_405],
  'yellow_2025-01_sample.parquet': [4887, 1941, 632, 49_496, 5026],
  'yellow_2025-02_sample.parquet': [4833, 672, 221, 19_962, 2015],
  'green_tripdata_2024-03.parquet': [54_063, 310_279, 93_895, 1_818_945, 195_002],
  'green_tripdata_2021-01.parquet': [73_411, 166_609, 40_198, 2_546_876, 124_470],
};
