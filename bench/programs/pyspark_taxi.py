"""The optimized taxi pipeline on PySpark, step for step, for files with zone ids: TRIPS CENTROIDS OUTPUT."""

import json
import math
import sys
import time

from pyspark.ml import Pipeline
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.ml.feature import OneHotEncoder, StandardScaler, VectorAssembler
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

KEYS = ["date", "hour", "zone"]
NUMBERS = ["gap", "distance", "partner_distance", "distance_gap", "passengers", "partner_passengers"]
CATEGORIES = ["hour", "bucket", "partner_bucket"]
SAMPLED_PAIRS = 200_000
FOLDS = 5

trips_path, zones_path, output = sys.argv[1:]
spark = SparkSession.builder.getOrCreate()
spark.sparkContext.setLogLevel("ERROR")
phases = []


def phase(name, work):
    start = time.perf_counter()
    result = work()
    phases.append({"name": name, "seconds": time.perf_counter() - start})
    return result


def is_near(end, degrees):
    north, east = (F.col(f"a.{end}_{axis}") - F.col(f"b.{end}_{axis}") for axis in ("lat", "lon"))
    return north * north + east * east < degrees * degrees


def pairs_of(earlier, later):
    condition = [F.col(f"a.{key}") == F.col(f"b.{key}") for key in KEYS]
    condition += [F.col("a.time") < F.col("b.time"), is_near("pickup", 0.1)]
    return (
        earlier.alias("a")
        .join(later.alias("b"), condition)
        .select(
            *[f"a.{name}" for name in ("trip_id", "time", "date", "hour", "zone", "distance", "bucket", "passengers")],
            *[
                F.col(f"b.{name}").alias(f"partner_{name}")
                for name in ("trip_id", "time", "distance", "bucket", "passengers")
            ],
            F.floor(F.col("a.time") / 3600).alias("slot"),
            (F.col("b.time") - F.col("a.time")).alias("gap"),
            F.abs(F.col("a.distance") - F.col("b.distance")).alias("distance_gap"),
            (is_near("dropoff", 0.02) & is_near("pickup", 0.02)).cast("int").alias("label"),
        )
    )


def count_by_hour(pairs):
    return pairs.groupBy("slot").agg(F.count("*").alias("candidates"), F.sum("label").alias("shareable")).collect()


def held_out_hours(hours):
    in_order = sorted(hours, key=lambda hour: hour.slot)
    total = sum(hour.candidates for hour in hours)
    folds = [in_order[fold::FOLDS] for fold in range(FOLDS)]
    return [hour.slot for hour in min(folds, key=lambda fold: abs(sum(h.candidates for h in fold) / total - 1 / FOLDS))]


def best_partners(model, pairs):
    """The margin is written out as arithmetic, which Spark compiles, as its own transform makes vectors for every pair."""
    _, scaler, encoder, _, regression = model.stages
    weights = list(map(float, regression.coefficients))
    margin = F.lit(regression.intercept)
    for name, mean, std in zip(NUMBERS, scaler.mean, scaler.std, strict=True):
        margin += (F.col(name) - float(mean)) * (weights.pop(0) / float(std) if std else weights.pop(0))
    for name, size in zip(CATEGORIES, encoder.categorySizes, strict=True):
        table = F.lit([weights.pop(0) for _ in range(size)])
        margin += F.coalesce(F.get(table, F.col(name)), F.lit(0.0))
    return (
        pairs.filter(F.col("label") == 1)
        .withColumn("score", margin)
        .groupBy(*KEYS, "trip_id", "time")
        .agg(
            F.count("*").alias("shareable_partners"),
            F.max_by("partner_trip_id", "score").alias("partner_trip_id"),
            F.max_by("partner_time", "score").alias("partner_time"),
            F.max("score").alias("score"),
        )
        .select(
            "trip_id",
            F.timestamp_seconds("time").alias("pickup_time"),
            F.col("zone").alias("pickup_zone"),
            "shareable_partners",
            "partner_trip_id",
            F.timestamp_seconds("partner_time").alias("partner_pickup_time"),
            (1 / (1 + F.exp(-F.col("score")))).alias("probability"),
        )
    )


raw, zones = phase(
    "read",
    lambda: (spark.read.parquet(trips_path), spark.read.csv(zones_path, "id int, lat double, lon double", header=True)),
)
pickup, distance = F.col("tpep_pickup_datetime"), F.col("trip_distance")
is_distance_sound = distance.isNull() | ((distance > 0) & (distance <= 200))
has_zones = F.coalesce(F.col("PULocationID").between(1, 263) & F.col("DOLocationID").between(1, 263), F.lit(False))
reason = F.when(pickup.isNull(), "noPickupTime").when(~is_distance_sound, "badDistance").when(~has_zones, "unknownEnd")
reasons = phase("clean", lambda: raw.groupBy(reason).count().collect())

trips = (
    raw.filter(pickup.isNotNull() & is_distance_sound & has_zones)
    .withColumn("trip_id", F.monotonically_increasing_id())
    .join(F.broadcast(zones.alias("pickup")), F.col("PULocationID") == F.col("pickup.id"))
    .join(F.broadcast(zones.alias("dropoff")), F.col("DOLocationID") == F.col("dropoff.id"))
    .select(
        "trip_id",
        pickup.cast("timestamp").cast("double").alias("time"),
        F.to_date(pickup).alias("date"),
        F.hour(pickup).alias("hour"),
        F.col("PULocationID").alias("zone"),
        F.when(distance.isNull(), 0).when(distance < 2, 1).when(distance < 8, 2).otherwise(3).alias("bucket"),
        F.coalesce(distance, F.lit(0.0)).alias("distance"),
        F.when(F.col("passenger_count").between(0, 9), F.col("passenger_count")).otherwise(1).alias("passengers"),
        *[F.col(f"{end}.{axis}").alias(f"{end}_{axis}") for end in ("pickup", "dropoff") for axis in ("lat", "lon")],
    )
    .repartition(*KEYS)
    # Sorted once, so that no merge join has to sort.
    .sortWithinPartitions(*KEYS)
    .cache()
)
trip_count = phase("features", trips.count)
hours = phase("pairs", lambda: count_by_hour(pairs_of(trips, trips)))
candidates = sum(hour.candidates for hour in hours)

mixed = F.floor("time") + F.floor(F.col("distance") * 100) * 7919
is_sampled = F.pmod(F.pmod(mixed * 48_271, F.lit(2_147_483_647)), F.lit(math.ceil(candidates / SAMPLED_PAIRS))) == 0
sample = pairs_of(trips.filter(is_sampled), trips).coalesce(2).cache()
is_held_out = F.col("slot").isin(held_out_hours(phase("sample", lambda: count_by_hour(sample))))

encoded = [f"{name}_vector" for name in CATEGORIES]
pipeline = Pipeline(
    stages=[
        VectorAssembler(inputCols=NUMBERS, outputCol="numbers"),
        StandardScaler(inputCol="numbers", outputCol="scaled", withMean=True),
        OneHotEncoder(inputCols=CATEGORIES, outputCols=encoded, handleInvalid="keep"),
        VectorAssembler(inputCols=["scaled", *encoded], outputCol="features"),
        LogisticRegression(regParam=0.001),
    ]
)
model = phase("train", lambda: pipeline.fit(sample.filter(~is_held_out)))
auc = phase("test", lambda: BinaryClassificationEvaluator().evaluate(model.transform(sample.filter(is_held_out))))
phase("write", lambda: best_partners(model, pairs_of(trips, trips)).write.parquet(f"{output}/partners"))

answer = {
    "rows": sum(row["count"] for row in reasons),
    "trips": trip_count,
    "candidates": candidates,
    "shareable": sum(hour.shareable for hour in hours),
    "auc": auc,
    "phases": phases,
}
print("RESULT", json.dumps({"answers": [answer], "seconds": [sum(each["seconds"] for each in phases)]}))
