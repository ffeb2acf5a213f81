// Timing inside a program, by the rule in report.ts.
object Report {
  def isSteady(seconds: Seq[Double]): Boolean =
    seconds.length >= 3 && (seconds.length >= 12 || seconds.sum > 60 || seconds.takeRight(2).min > 0.95 * seconds.dropRight(2).min)

  // `prepare` is called before each run, and is not timed.
  def apply(runs: Int)(prepare: () => () => String): Unit = {
    var answers = Vector[String]()
    def timed(): Double = {
      val work = prepare()
      val start = System.nanoTime
      answers :+= work()
      (System.nanoTime - start) / 1e9
    }
    var warmUp = Vector[Double]()
    while (sys.env.contains("BENCH_WARM") && !isSteady(warmUp)) warmUp :+= timed()
    val seconds = Vector.fill(runs)(timed())
    println(s"""RESULT {"answers":[${answers.mkString(",")}],"seconds":[${seconds.mkString(",")}],"warmUp":[${warmUp.mkString(",")}]}""")
  }
}
