"""The matrix workloads on NumPy, SciPy, PySpark and SystemDS. Usage: matrix_peers.py WORKLOAD N RUNS"""

import json
import sys
import time
from collections import defaultdict

import numpy as np

name, n, runs = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
block_size = min(1000, -(-n // 4))
sides = range(-(-n // block_size))
ENTRIES_PER_ROW = 20


def report(work, answer_of):
    answers, seconds = [], []
    for run in range(runs):
        start = time.perf_counter()
        result = work(run)
        seconds.append(time.perf_counter() - start)
        answers.append(answer_of(result))
    print("RESULT", json.dumps({"answers": answers, "seconds": seconds}))


def span(block):
    return np.arange(block * block_size, min(n, (block + 1) * block_size), dtype=np.uint64)


def random_block(seed, i, j):
    """What BlockMatrix.random gives for whole numbers from -9 to 9: SplitMix64, row by row."""
    z = seed + (span(i)[:, None] * n + span(j) + 1) * 0x9E3779B97F4A7C15
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return np.floor(19 * (((z ^ (z >> 31)) >> 11) * 2.0**-53)) - 9


def weights(length, period, first=0):
    return 1.0 + np.arange(first, first + length) % period


def checksum(record):
    (i, j), block = record
    rows, cols = block.shape
    return float(weights(rows, 7, i * block_size) @ block @ weights(cols, 11, j * block_size))


def numpy_product():
    """The result goes into memory that is already there."""
    a, b = (np.block([[random_block(seed, i, j) for j in sides] for i in sides]) for seed in (1, 2))
    c = np.ones((n, n))
    report(lambda _: np.matmul(a, b, out=c), lambda product: checksum(((0, 0), product)))


def scipy_spmv():
    from scipy.sparse import csr_array

    def scrambled(numbers):
        bits = numbers * 0x9E3779B1
        bits = (bits ^ (bits >> 16)) * 0x85EBCA6B
        bits = (bits ^ (bits >> 13)) * 0xC2B2AE35
        return ((bits ^ (bits >> 16)) % n).astype(np.int32)

    e = np.arange(ENTRIES_PER_ROW * n, dtype=np.uint32)
    matrix = csr_array((1.0 + e % 9, (scrambled(2 * e), scrambled(2 * e + 1))), shape=(n, n))
    x = weights(n, 11)
    matrix @ x
    report(lambda _: matrix @ x, lambda y: float((y * weights(n, 7)).sum()))


def systemds_sum():
    from systemds.context import SystemDSContext

    with SystemDSContext() as sds:

        def total(side, run):
            x, y = (sds.rand(side, side, min=0, max=1, seed=2 * run + k + 1) for k in (0, 1))
            return (x @ y).sum().compute()

        total(10, 0)
        report(lambda run: total(n, run), lambda result: float(result) / (n**3 / 4))


def row_products(row, right):
    """A block row of the product, from the blocks of one row of A and all of B."""
    return ((j, sum_of_products((block, right[k, j]) for k, block in row)) for j in sides)


def sum_of_products(pairs):
    total = None
    for a, b in pairs:
        total = a @ b if total is None else np.add(total, a @ b, out=total)
    return total


def by_shuffle(_, a, b):
    """A join on the inner index. Each task adds up its partial products before the second shuffle."""

    def partial_sums(groups):
        groups = [(dict(column), dict(row)) for _, (column, row) in groups]
        for i in sides if groups else ():
            for j in sides:
                yield (i, j), sum_of_products((column[i], row[j]) for column, row in groups)

    left = a.map(lambda record: (record[0][1], (record[0][0], record[1])))
    right = b.map(lambda record: (record[0][0], (record[0][1], record[1])))
    partial = left.cogroup(right, 2).mapPartitions(partial_sums)
    return partial.reduceByKey(lambda x, y: np.add(x, y, out=x), 2), []


def by_broadcast(sc, a, b):
    """Partitions of A hold whole block rows, so nothing is shuffled."""
    right = sc.broadcast(b.collectAsMap())

    def multiply(records):
        rows = defaultdict(list)
        for (i, k), block in records:
            rows[i].append((k, block))
        return (((i, j), block) for i, row in rows.items() for j, block in row_products(row, right.value))

    return a.mapPartitions(multiply), [right]


def by_tiles(sc, a, b):
    left, right = sc.broadcast(a.collectAsMap()), sc.broadcast(b.collectAsMap())

    def tile(index):
        i, j = index
        return index, sum_of_products((left.value[i, k], right.value[k, j]) for k in sides)

    indices = [(i, j) for i in sides for j in sides]
    return sc.parallelize(indices, len(indices)).map(tile), [left, right]


def on_spark(strategy):
    from pyspark import SparkContext

    sc = SparkContext()

    def cached(seed):
        rows = sc.parallelize(sides, len(sides))
        blocks = rows.flatMap(lambda i: (((i, j), random_block(seed, i, j)) for j in sides)).cache()
        blocks.count()
        return blocks

    def multiply(_):
        product, broadcasts = strategy(sc, a, b)
        return product.map(checksum).sum(), broadcasts

    def answer_of(result):
        answer, broadcasts = result
        for broadcast in broadcasts:
            broadcast.destroy()
        return {"answer": answer}

    a, b = cached(1), cached(2)
    report(multiply, answer_of)
    sc.stop()


STRATEGIES = {"shuffle": by_shuffle, "broadcast": by_broadcast, "tiles": by_tiles}
ON_ONE_NODE = {"kernel": numpy_product, "inMemory": numpy_product, "spmv": scipy_spmv, "sumOfProduct": systemds_sum}
if name in STRATEGIES:
    on_spark(STRATEGIES[name])
else:
    ON_ONE_NODE[name]()
