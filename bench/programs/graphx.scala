// The graph workloads on GraphX. Arguments: the workload, the file, a source or a count, and the runs.
object Graphs {
  import org.apache.spark.{SparkConf, SparkContext}
  import org.apache.spark.graphx._

  def load(sc: SparkContext, path: String) = GraphLoader.edgeListFile(sc, path, numEdgePartitions = 2)

  def highest(ranks: Graph[Double, Double]): String = {
    val (id, rank) = ranks.vertices.reduce((a, b) => if (b._2 > a._2) b else a)
    s"[$id,${math.round(1000 * rank)}]"
  }

  // GraphLoader reads no weights.
  def sssp(sc: SparkContext, path: String, source: Long): String = {
    val edges = sc.textFile(path, 2).coalesce(2).map { line =>
      val fields = line.split('\t')
      Edge(fields(0).toLong, fields(1).toLong, fields(2).toDouble)
    }
    val initial = Graph.fromEdges(edges, 0).mapVertices((id, _) => if (id == source) 0.0 else Double.PositiveInfinity)
    val distances = initial.pregel(Double.PositiveInfinity, activeDirection = EdgeDirection.Out)(
      (_, distance, offered) => math.min(distance, offered),
      t => if (t.srcAttr + t.attr < t.dstAttr) Iterator((t.dstId, t.srcAttr + t.attr)) else Iterator.empty,
      (a, b) => math.min(a, b))
    val (count, sum) = distances.vertices.values.filter(!_.isInfinite).map(d => (1L, d.toLong)).reduce((a, b) => (a._1 + b._1, a._2 + b._2))
    s"[$count,$sum]"
  }

  def largestAncestors(graph: Graph[Int, Int]): String =
    graph.mapVertices((id, _) => id).pregel(-1L, activeDirection = EdgeDirection.Out)(
      (_, label, offered) => math.max(label, offered),
      t => if (t.srcAttr > t.dstAttr) Iterator((t.dstId, t.srcAttr)) else Iterator.empty,
      (a, b) => math.max(a, b)).vertices.values.reduce(_ + _).toString

  // What is done before the function is called is not timed.
  def prepare(sc: SparkContext, name: String, path: String, parameter: Int): () => String = name match {
    case "pagerank" => () => highest(load(sc, path).pageRank(0.01))
    case "static-pagerank" => () => highest(load(sc, path).staticPageRank(parameter))
    case "sssp" => () => sssp(sc, path, parameter)
    case "pregel" =>
      val graph = load(sc, path).cache()
      graph.vertices.count()
      () => largestAncestors(graph)
  }

  def main(arguments: Array[String]): Unit = {
    val Array(name, path, parameter, runs) = arguments
    val conf = new SparkConf()
    GraphXUtils.registerKryoClasses(conf)
    val sc = new SparkContext(conf)
    Report(runs.toInt) { () =>
      sc.getPersistentRDDs.values.foreach(_.unpersist(true))
      prepare(sc, name, path, parameter.toInt)
    }
    sc.stop()
  }
}
