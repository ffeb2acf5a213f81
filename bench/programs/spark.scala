// The workloads on Spark's own RDDs. Arguments: WORKLOAD[-KIND] SIZE_OR_PATH RUNS
// records.ts explains the kinds of record.
import org.apache.spark.{SparkConf, SparkContext}
import org.apache.spark.rdd.RDD
import scala.reflect.ClassTag

object Workloads {
  case class Visit(amount: Long, visits: Long, city: String)
  case class Labelled(x: Array[Double], y: Double)
  val cities = Array("Lagos", "Lima", "Oslo", "Osaka", "Perth", "Pune", "Quito", "Turin")

  def countAndSum(values: RDD[Long]): String = {
    val (count, sum) = values.aggregate((0L, 0L))((t, v) => (t._1 + 1, t._2 + v), (a, b) => (a._1 + b._1, a._2 + b._2))
    s"[$count,$sum]"
  }

  def checkSorted[K, V](sorted: RDD[(K, V)], amountOf: V => Long)(implicit order: Ordering[K]): String = {
    val parts = sorted.mapPartitions { pairs =>
      var (count, sum, first, last, isSorted) = (0L, 0L, null.asInstanceOf[K], null.asInstanceOf[K], true)
      for ((key, value) <- pairs) {
        if (count == 0) first = key else isSorted &&= order.lteq(last, key)
        count += 1
        sum += amountOf(value)
        last = key
      }
      if (count > 0) Iterator((count, sum, first, last, isSorted)) else Iterator()
    }.collect()
    val inOrder = parts.forall(_._5) && parts.zip(parts.drop(1)).forall { case (a, b) => order.lteq(a._4, b._3) }
    s"[${parts.map(_._1).sum},${parts.map(_._2).sum},$inOrder]"
  }

  def byKey[K: ClassTag: Ordering, V: ClassTag](sc: SparkContext, name: String, size: Long)(
      maker: (Long, Long, Long) => Long => (K, V), amountOf: V => Long, add: (V, V) => V): String = {
    def records(count: Long, step: Long, keys: Long, amounts: Long) = sc.range(0, count, 1, 2).map(maker(step, keys, amounts))
    name match {
      case "reduceByKey" => countAndSum(records(size, 7919, size / 20, 10).reduceByKey(add).values.map(amountOf))
      case "groupByKey" =>
        countAndSum(records(size, 7919, size / 20, 7).groupByKey().map { case (_, values) =>
          val total = values.foldLeft(0L)(_ + amountOf(_))
          total * total
        })
      case "sort" => checkSorted(records(size, 48271, 2147483647L, 10).sortByKey(), amountOf)
      case "join" =>
        val half = size / 2
        val joined = records(half, 7919, half, 10).join(records(half, 104729, half, 7), 2)
        countAndSum(joined.map { case (_, (a, b)) => amountOf(a) * amountOf(b) })
    }
  }

  def pointOf(i: Long) = Array.tabulate(10)(d => (i * (7919 + 104729 * d) % 1009) / 1009.0 + (if (i % 10 == d) 0.5 else 0))
  def fingerprint(numbers: Array[Double]) = math.round(1e6 * numbers.map(v => v * v).sum).toString

  // While loops, since Scala's collection methods box each element.
  def plus(a: Array[Double], b: Array[Double]): Array[Double] = {
    val sum = new Array[Double](a.length)
    var d = 0
    while (d < a.length) { sum(d) = a(d) + b(d); d += 1 }
    sum
  }

  def nearest(point: Array[Double], centres: Array[Array[Double]]): Int = {
    var best = 0
    var least = Double.PositiveInfinity
    var c = 0
    while (c < centres.length) {
      var distance = 0.0
      var d = 0
      while (d < point.length) { distance += (point(d) - centres(c)(d)) * (point(d) - centres(c)(d)); d += 1 }
      if (distance < least) { least = distance; best = c }
      c += 1
    }
    best
  }

  def gradientOf(x: Array[Double], y: Double, weights: Array[Double]): Array[Double] = {
    var margin = 0.0
    var d = 0
    while (d < x.length) { margin += weights(d) * x(d); d += 1 }
    val factor = (1 / (1 + math.exp(-y * margin)) - 1) * y
    val gradient = new Array[Double](x.length)
    while (d > 0) { d -= 1; gradient(d) = x(d) * factor }
    gradient
  }

  def kmeans(points: RDD[Array[Double]]): String = {
    val centres = (1 to 10).foldLeft(Array.tabulate(10)(pointOf(_))) { (centres, _) =>
      val totals = points.map(p => (nearest(p, centres), (p, 1L))).reduceByKey((a, b) => (plus(a._1, b._1), a._2 + b._2))
      totals.collect().sortBy(_._1).map { case (_, (sum, count)) => sum.map(_ / count) }
    }
    fingerprint(centres.flatten)
  }

  def logistic(points: RDD[Labelled], size: Long): String =
    fingerprint((1 to 10).foldLeft(new Array[Double](10)) { (weights, _) =>
      plus(weights, points.map(p => gradientOf(p.x, p.y, weights)).reduce(plus).map(-_ / size))
    })

  def prepare(sc: SparkContext, workload: String, argument: String): () => String = {
    val (name, kind) = (workload.split('-').head, workload.split('-').lift(1).getOrElse("number"))
    def size = argument.toLong
    def numbers(count: Long) = sc.range(0, count, 1, 2)
    (name, kind) match {
      case ("trivial", _) => () => numbers(size).map(2 * _).reduce(_ + _).toString
      case ("wordcount", _) => () =>
        val counts = sc.textFile(argument).flatMap(_.split(" ")).map((_, 1L)).reduceByKey(_ + _, 2)
        countAndSum(counts.map { case (word, count) => word.length * count })
      case ("kmeans", _) =>
        val points = numbers(size).map(pointOf).cache()
        () => kmeans(points)
      case ("logistic", _) =>
        val points = numbers(size).map(i => Labelled(pointOf(i), if (i % 10 < 5) 1 else -1)).cache()
        () => logistic(points, size)
      case ("tasks", _) => () => sc.range(0, size, 1, size.toInt).count().toString
      case ("jobs", _) => () => (1L to size).map(_ => numbers(100).map(i => (i % 10, 1)).reduceByKey(_ + _).count()).sum.toString
      case (_, "number") => () => byKey[Long, Long](sc, name, size)((s, k, a) => i => (i * s % k, i % a), identity, _ + _)
      case (_, "string") => () =>
        byKey[String, Long](sc, name, size)((s, k, a) => i => ("customer-" + i * s % k, i % a), identity, _ + _)
      case (_, "tuple") => () =>
        val maker = (s: Long, k: Long, a: Long) => (i: Long) => { val key = i * s % k; (((key % 1000).toInt, (key / 1000).toInt), i % a) }
        byKey[(Int, Int), Long](sc, name, size)(maker, identity, _ + _)
      case _ => () =>
        byKey[Long, Visit](sc, name, size)(
          (s, k, a) => i => (i * s % k, Visit(i % a, 1, cities((i % 8).toInt))),
          _.amount,
          (a, b) => Visit(a.amount + b.amount, a.visits + b.visits, a.city))
    }
  }

  def main(arguments: Array[String]): Unit = {
    val Array(name, argument, runs) = arguments
    val classes = Array[Class[_]](classOf[Visit], classOf[Labelled], (0, 0).getClass, (0L, 0L).getClass) ++ Everyday.classes
    val sc = new SparkContext(new SparkConf().registerKryoClasses(classes))
    val work = Everyday.jobs(sc, argument).getOrElse(name, prepare(sc, name, argument))
    Report(runs.toInt)(() => work)
    sc.stop()
  }
}
