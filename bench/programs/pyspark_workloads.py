"""The workloads on PySpark's RDDs. Usage: pyspark_workloads.py WORKLOAD SIZE_OR_PATH RUNS"""

import json
import math
import sys
import time
from itertools import pairwise
from operator import add

from pyspark import SparkContext

name, argument, runs = sys.argv[1:]
sc = SparkContext()


def numbers(count):
    return sc.range(0, count, 1, 2)


def count_and_sum(values):
    def summarise(part):
        count = total = 0
        for value in part:
            count += 1
            total += value
        yield count, total

    return [sum(column) for column in zip(*values.mapPartitions(summarise).collect())]


def trivial():
    return numbers(int(argument)).map(lambda i: 2 * i).sum()


def wordcount():
    # One comprehension for each line saves Python a call for each word.
    pairs = sc.textFile(argument).flatMap(lambda line: [(word, 1) for word in line.split()])
    return count_and_sum(pairs.reduceByKey(add, 2).map(lambda pair: len(pair[0]) * pair[1]))


def reduce_by_key():
    size = int(argument)
    keys = size // 20
    return count_and_sum(numbers(size).map(lambda i: (i * 7919 % keys, i % 10)).reduceByKey(add).values())


def sort():
    def summarise(records):
        count, total, first, last, is_sorted = 0, 0, None, -math.inf, True
        for key, _ in records:
            if count == 0:
                first = key
            count += 1
            is_sorted = is_sorted and key >= last
            total += key % 1000
            last = key
        return [(count, total, first, last, is_sorted)] if count else []

    pairs = numbers(int(argument)).map(lambda i: (i * 48271 % 2147483647, i))
    parts = pairs.sortByKey().mapPartitions(summarise).collect()
    in_order = all(part[4] for part in parts) and all(a[3] <= b[2] for a, b in pairwise(parts))
    return [sum(part[0] for part in parts), sum(part[1] for part in parts), in_order]


def join():
    half = int(argument) // 2
    left = numbers(half).map(lambda i: (i * 7919 % half, i % 10))
    right = numbers(half).map(lambda i: (i * 104729 % half, i % 7))
    return count_and_sum(left.join(right, 2).map(lambda pair: pair[1][0] * pair[1][1]))


workload = {"trivial": trivial, "wordcount": wordcount, "reduceByKey": reduce_by_key, "sort": sort, "join": join}[name]
answers, seconds = [], []
for _ in range(int(runs)):
    start = time.perf_counter()
    answers.append(workload())
    seconds.append(time.perf_counter() - start)
print("RESULT", json.dumps({"answers": answers, "seconds": seconds}))
sc.stop()
