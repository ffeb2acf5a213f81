"""Answers the cases in one JSON file with PySpark, and writes the answers to another. ask-spark.ts runs it."""

import datetime
import json
import logging
import math
import re
import sys
import warnings

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import Row, SparkSession, types
from pyspark.sql import functions as F
from pyspark.sql.classic.column import Column
from pyspark.sql.classic.dataframe import DataFrame, DataFrameNaFunctions

FAILURES = (PySparkException, Py4JJavaError, TypeError)

SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:+UseSerialGC -XX:TieredStopAtLevel=1",
    "spark.log.level": "OFF",
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.execution.pythonUDF.arrow.enabled": "false",
    "spark.sql.leafNodeDefaultParallelism": "1",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.shuffle.partitions": "1",
    # Otherwise text that only Spark 2 could read by a pattern is an error, and not null.
    "spark.sql.legacy.timeParserPolicy": "CORRECTED",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}

OPERATORS = {
    "plus": "__add__",
    "minus": "__sub__",
    "multiply": "__mul__",
    "divide": "__truediv__",
    "mod": "__mod__",
    "eq": "__eq__",
    "equalTo": "__eq__",
    "notEqual": "__ne__",
    "gt": "__gt__",
    "geq": "__ge__",
    "lt": "__lt__",
    "leq": "__le__",
    "and_": "__and__",
    "or_": "__or__",
    "not_": "__invert__",
    "as_": "alias",
    "startsWith": "startswith",
    "endsWith": "endswith",
}

NAMES = {
    **vars(F),
    "null": None,
    "true": True,
    "false": False,
    "NaN": math.nan,
    "not_": lambda name: ~F.col(name),
    "utc": datetime.datetime.fromisoformat,
    "log": lambda *args: F.log(*map(float, args[:-1]), args[-1]),
    "identity": lambda value: value,
    # As in Scala, these take text where PySpark takes the name of a column.
    "replace": lambda value, *texts: F.replace(value, *map(F.lit, texts)),
}


class Time:
    """A date or a timestamp, in any year."""

    def __init__(self, milliseconds):
        self.milliseconds = milliseconds


def adapt_pyspark():
    """Gives PySpark the names that Firesteel has from Scala, and dates beyond Python's own."""
    for name, original in OPERATORS.items():
        setattr(Column, name, getattr(Column, original))
    DataFrame.col = DataFrame.__getitem__
    DataFrameNaFunctions.drop = lambda self, how="any", *rest: self.df.dropna(
        how, *([None, *rest] if rest and isinstance(rest[0], list) else rest)
    )
    Column.like = lambda self, pattern: F.like(self, F.lit(pattern))
    Column.rlike = lambda self, pattern: F.rlike(self, F.lit(pattern))
    # Decimals arrive in engineering notation, which may add zeros.
    types.DecimalType.needConversion = lambda _: True
    types.DecimalType.fromInternal = lambda self, value: None if value is None else f"{value:.{self.scale}f}"
    types.DateType.fromInternal = lambda _, days: None if days is None else Time(days * 86_400_000)
    types.TimestampType.fromInternal = lambda _, micros: None if micros is None else Time(micros // 1000)


def tagged(value):
    """A value as JSON, in the form that answers.ts gives."""
    if isinstance(value, float):
        special = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity", "-0.0": "-0"}.get(repr(value))
        return {"double": special} if special else value
    if isinstance(value, int) and abs(value) >= 2**53:
        return {"long": str(value)}
    if isinstance(value, Time):
        return {"time": value.milliseconds}
    if isinstance(value, (bytes, bytearray)):
        return {"bytes": value.hex()}
    if isinstance(value, Row):
        return {"struct": [tagged(each) for each in value]}
    if isinstance(value, dict):
        return {"map": [[tagged(key), tagged(value[key])] for key in sorted(value)]}
    if isinstance(value, list):
        return [tagged(each) for each in value]
    return value if value is None or isinstance(value, (str, int)) else str(value)


def literal_sql(value):
    """A tagged value as SQL in which every number and date is text, for a cast to give it its type."""
    if value is None:
        return "NULL"
    if isinstance(value, list):
        return f"array({', '.join(map(literal_sql, value))})"
    if not isinstance(value, dict):
        return f"string(X'{str(value).encode().hex()}')"
    [(tag, content)] = value.items()
    if tag == "bytes":
        return f"X'{content}'"
    if tag == "struct":
        return f"struct({', '.join(map(literal_sql, content))})"
    if tag == "map":
        return f"map({', '.join(literal_sql(part) for entry in content for part in entry)})"
    return literal_sql(content)


def frame_of(session, table):
    """A local relation, over which Spark computes expressions without a job."""
    fields = types.StructType.fromDDL(table["schema"]).fields
    rows = [
        ", ".join(f"CAST({literal_sql(value)} AS {field.dataType.simpleString()})" for value, field in zip(row, fields))
        for row in table["rows"]
    ]
    names = ", ".join(field.name for field in fields)
    return session.sql(f"SELECT * FROM VALUES {', '.join(f'({row})' for row in rows)} AS given({names})")


def failure(error):
    condition = isinstance(error, PySparkException) and error.getCondition()
    return {"error": condition or type(error).__name__}


class Mode:
    """Spark with ANSI mode on or off."""

    def __init__(self, spark, tables, is_ansi):
        self.session = spark.newSession()
        self.session.conf.set("spark.sql.ansi.enabled", is_ansi)
        self.tables = tables
        self.frames = {}
        jvm = spark._jvm
        self.columns = jvm.org.apache.spark.sql.classic.ExpressionUtils
        self.try_eval = jvm.org.apache.spark.sql.catalyst.expressions.TryEval
        self.activate = jvm.org.apache.spark.sql.classic.SparkSession.setActiveSession

    def frame(self, name, position):
        if (name, position) not in self.frames:
            self.frames[name, position] = frame_of(self.session, self.tables[name])
        return self.frames[name, position]

    def guarded(self, frame):
        """The one column of a projection, in a struct that is null where the column fails."""
        plan = frame._jdf.queryExecution().analyzed()
        value = self.columns.column(plan.projectList().head().child())
        wrapped = self.columns.expression(F.struct(Column(value))._jc)
        return Column(self.columns.column(self.try_eval(wrapped)))

    def answer(self, case):
        self.activate(self.session._jsparkSession)
        frames = [self.frame(name, position) for position, name in enumerate(case["tables"])]
        code = re.sub(r"\b(and|or|not|as)\(", r"\1_(", case["code"])
        try:
            built = eval(code, NAMES, dict(zip("tu", frames)))
            frame = built if case["isQuery"] else frames[0].select(built)
            fields = frame.schema.fields
            try:
                rows = frame.collect()
            except FAILURES:
                if case["isQuery"]:
                    raise
                rows = [row[0] for row in frames[0].select(self.guarded(frame)).collect()]
        except FAILURES as error:
            return failure(error)
        return {
            "names": [field.name for field in fields],
            "types": [field.dataType.simpleString() for field in fields],
            "rows": [{"error": "row"} if row is None else [tagged(value) for value in row] for row in rows],
        }


def main(source, target):
    with open(source, encoding="utf-8") as file:
        given = json.load(file)
    logging.disable()
    warnings.simplefilter("ignore")
    adapt_pyspark()
    spark = SparkSession.builder.master("local[1]").config(map=SETTINGS).getOrCreate()
    modes = [Mode(spark, given["tables"], is_ansi) for is_ansi in (False, True)]
    answers = {}
    for case in given["cases"]:
        answers[case["id"]] = [mode.answer(case) for mode in modes]
        if len(answers) % 250 == 0:
            print(f"{len(answers)} of {len(given['cases'])}", flush=True)
    spark.stop()
    with open(target, "w", encoding="utf-8") as file:
        json.dump(answers, file)


if __name__ == "__main__":
    main(*sys.argv[1:])
