"""The workloads on PySpark's RDDs. Usage: pyspark_workloads.py WORKLOAD[-KIND] SIZE_OR_PATH RUNS"""

import json
import os
import sys
import time
from itertools import pairwise
from operator import add

from pyspark import SparkContext

workload, argument, runs = sys.argv[1:]
name, _, kind = workload.partition("-")
sc = SparkContext()

CITIES = ["Lagos", "Lima", "Oslo", "Osaka", "Perth", "Pune", "Quito", "Turin"]

# records.ts explains the kinds of record. Numbers need no call to give their amount, so they get none.
maker = {
    "": lambda s, k, a: lambda i: (i * s % k, i % a),
    "string": lambda s, k, a: lambda i: (f"customer-{i * s % k}", i % a),
    "tuple": lambda s, k, a: lambda i: (((key := i * s % k) % 1000, key // 1000), i % a),
    "object": lambda s, k, a: lambda i: (i * s % k, {"amount": i % a, "visits": 1, "city": CITIES[i % 8]}),
}[kind]
is_object = kind == "object"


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
    def add_visits(a, b):
        return {"amount": a["amount"] + b["amount"], "visits": a["visits"] + b["visits"], "city": a["city"]}

    size = int(argument)
    totals = numbers(size).map(maker(7919, size // 20, 10)).reduceByKey(add_visits if is_object else add)
    return count_and_sum(totals.map(lambda pair: pair[1]["amount"] if is_object else pair[1]))


def group_by_key():
    size = int(argument)
    groups = numbers(size).map(maker(7919, size // 20, 7)).groupByKey()
    return count_and_sum(groups.map(lambda pair: sum((v["amount"] for v in pair[1]) if is_object else pair[1]) ** 2))


def sort():
    def summarise(records):
        count, total, first, last, is_sorted = 0, 0, None, None, True
        for key, value in records:
            if count == 0:
                first = last = key
            count += 1
            is_sorted = is_sorted and key >= last
            total += value["amount"] if is_object else value
            last = key
        return [(count, total, first, last, is_sorted)] if count else []

    parts = numbers(int(argument)).map(maker(48271, 2147483647, 10)).sortByKey().mapPartitions(summarise).collect()
    in_order = all(part[4] for part in parts) and all(a[3] <= b[2] for a, b in pairwise(parts))
    return [sum(part[0] for part in parts), sum(part[1] for part in parts), in_order]


def join():
    half = int(argument) // 2
    joined = numbers(half).map(maker(7919, half, 10)).join(numbers(half).map(maker(104729, half, 7)), 2)
    if is_object:
        return count_and_sum(joined.map(lambda pair: pair[1][0]["amount"] * pair[1][1]["amount"]))
    return count_and_sum(joined.map(lambda pair: pair[1][0] * pair[1][1]))


work = {
    "trivial": trivial,
    "wordcount": wordcount,
    "reduceByKey": reduce_by_key,
    "groupByKey": group_by_key,
    "sort": sort,
    "join": join,
}[name]
answers, warm_up = [], []


def timed():
    start = time.perf_counter()
    answers.append(work())
    return time.perf_counter() - start


def is_steady(times):
    """The rule in report.ts."""
    return len(times) >= 3 and (len(times) >= 12 or sum(times) > 60 or min(times[-2:]) > 0.95 * min(times[:-2]))


while "BENCH_WARM" in os.environ and not is_steady(warm_up):
    warm_up.append(timed())
seconds = [timed() for _ in range(int(runs))]
print("RESULT", json.dumps({"answers": answers, "seconds": seconds, "warmUp": warm_up}))
sc.stop()
