/** docs/matrices.md lists these. */

/** Rows or columns: an index is a 32-bit integer. */
export const SIDE_MAX: number = 2 ** 31 - 1;

/** Entries of a block, which make 512 MiB. */
export const BLOCK_ENTRIES_MAX: number = 2 ** 26;

/** Blocks along one side, which keeps the arithmetic on their numbers exact and the planner quick. */
export const SIDE_BLOCKS_MAX: number = 2 ** 22;

/** Entries of a vector or a matrix on the driver, which make 1 GiB. */
export const LOCAL_ENTRIES_MAX: number = 2 ** 27;

/** Rows, or entries, as plain arrays. They are on the heap, and running out of that ends the process. */
export const ARRAY_ENTRIES_MAX: number = 2 ** 23;
