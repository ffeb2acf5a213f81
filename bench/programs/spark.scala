// The workloads on Spark's own RDDs, for spark-shell. The arguments are in BENCH_ARGUMENTS, one on each line.
object Workloads extends Serializable {
  import org.apache.spark.SparkContext
  import org.apache.spark.rdd.RDD

  def countAndSum(values: RDD[Long]): String = {
    val (count, sum) = values.aggregate((0L, 0L))((t, v) => (t._1 + 1, t._2 + v), (a, b) => (a._1 + b._1, a._2 + b._2))
    s"[$count,$sum]"
  }

  def run(sc: SparkContext, name: String, argument: String): String = {
    def numbers(count: Long) = sc.range(0, count, 1, 2)
    name match {
      case "wordcount" =>
        val counts = sc.textFile(argument).flatMap(_.split(" ")).map((_, 1L)).reduceByKey(_ + _, 2)
        countAndSum(counts.map { case (word, count) => word.length * count })
      case "reduceByKey" =>
        val keys = argument.toLong / 20
        countAndSum(numbers(argument.toLong).map(i => (i * 7919 % keys, i % 10)).reduceByKey(_ + _).values)
      case "sort" =>
        val sorted = numbers(argument.toLong).map(i => (i * 48271 % 2147483647L, i)).sortByKey()
        val parts = sorted.mapPartitions { records =>
          var (count, sum, first, last, isSorted) = (0L, 0L, 0L, Long.MinValue, true)
          for ((key, _) <- records) {
            if (count == 0) first = key
            count += 1
            isSorted &&= key >= last
            sum += key % 1000
            last = key
          }
          if (count > 0) Iterator((count, sum, first, last, isSorted)) else Iterator()
        }.collect()
        val inOrder = parts.forall(_._5) && parts.zip(parts.drop(1)).forall { case (a, b) => a._4 <= b._3 }
        s"[${parts.map(_._1).sum},${parts.map(_._2).sum},$inOrder]"
      case "join" =>
        val half = argument.toLong / 2
        val left = numbers(half).map(i => (i * 7919 % half, i % 10))
        val right = numbers(half).map(i => (i * 104729 % half, i % 7))
        countAndSum(left.join(right, 2).map { case (_, (a, b)) => a * b })
    }
  }
}

locally {
  val Array(name, argument, runs) = sys.env("BENCH_ARGUMENTS").split("\n")
  val (answers, seconds) = (1 to runs.toInt).map { _ =>
    val start = System.nanoTime
    (Workloads.run(sc, name, argument), (System.nanoTime - start) / 1e9)
  }.unzip
  println(s"""RESULT {"answers":[${answers.mkString(",")}],"seconds":[${seconds.mkString(",")}]}""")
}
System.exit(0)
