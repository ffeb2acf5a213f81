// The twins of everyday.ts, as a Scala user who cares for speed would write them: case classes that Kryo knows, mutable
// collections, a Long for a 64-bit id, and one Jackson reader for each process.
import com.fasterxml.jackson.databind.ObjectMapper
import com.fasterxml.jackson.module.scala.DefaultScalaModule
import java.nio.ByteBuffer
import java.util.{Arrays, Date}
import org.apache.spark.SparkContext
import scala.collection.mutable

case class Geo(city: String, lat: Double)
case class Item(sku: String, qty: Int)
// A field that is left out is null, which is cheaper than an Option.
case class Event(id: Long, user: String, ts: Long, `type`: String, page: String, geo: Geo, items: Array[Item], ref: String, tags: Array[String])
case class Address(city: String, zip: Int)
case class Customer(id: String, name: String, address: Address, discount: Option[Int])
case class Line(sku: String, qty: Int, cents: Int)
case class Order(id: Long, customer: String, items: Array[Line], note: String)
case class Trade(id: Long, account: String, at: Date, settled: Date, cents: Int, isBuy: Boolean) {
  def signedCents: Int = if (isBuy) -cents else cents
}
case class Document(title: String, body: String)
case class Sale(id: Long, day: String, city: String, item: String, quantity: Int, price: Double, kind: String)
case class Group(city: String, day: String, kind: String)
case class Totals(quantity: Long, highest: Double)
case class PageVisit(address: String, page: String, status: Int)

object Everyday {
  import Workloads.{checkSorted, countAndSum}

  val classes: Array[Class[_]] = Array(
    classOf[Geo], classOf[Item], classOf[Array[Item]], classOf[Event], classOf[Array[Event]], classOf[Array[String]],
    classOf[Address], classOf[Customer], classOf[Line], classOf[Array[Line]], classOf[Order], classOf[Trade], classOf[Date],
    classOf[Document], classOf[Array[Float]], classOf[Sale], classOf[Group], classOf[Totals], classOf[PageVisit],
    classOf[mutable.HashSet[_]], classOf[mutable.HashMap[_, _]])

  val cities = Array("Zürich", "Lagos", "São Paulo", "Osaka", "Perth", "Quito")
  val sentence = "The quick brown fox jumps over the lazy dog, and then naps. "
  lazy val eventReader = new ObjectMapper().registerModule(DefaultScalaModule).readerFor(classOf[Event])

  def scrambled(i: Long): Long = i * 2654435761L & 0xffffffffL

  def saleOf(line: String): Sale = {
    val p = line.split(",")
    Sale(p(0).toLong, p(1), p(2), p(3), p(4).toInt, p(5).toDouble, p(6))
  }

  object ByBytes extends Ordering[Array[Byte]] { def compare(a: Array[Byte], b: Array[Byte]) = Arrays.compareUnsigned(a, b) }
  object ByTime extends Ordering[Event] { def compare(a: Event, b: Event) = java.lang.Long.compare(a.ts, b.ts) }
  object NewestFirst extends Ordering[Event] {
    def compare(a: Event, b: Event) = if (a.ts != b.ts) java.lang.Long.compare(b.ts, a.ts) else java.lang.Long.compare(a.id, b.id)
  }
  def newest(events: Array[Event]): Array[Event] = { Arrays.sort(events, NewestFirst); events.take(3) }

  def jobs(sc: SparkContext, input: String): Map[String, () => String] = {
    def numbers(count: Long) = sc.range(0, count, 1, 2)
    def lines = sc.textFile(input, 2)
    def events = lines.map(line => eventReader.readValue[Event](line))
    Map(
      "terasort" -> { () =>
        implicit val order: Ordering[Array[Byte]] = ByBytes
        val records = numbers(input.toLong).map { i =>
          val (key, value) = (new Array[Byte](10), new Array[Byte](90))
          ByteBuffer.wrap(key).putInt(scrambled(i).toInt).putInt(i.toInt)
          Arrays.fill(value, (i & 127).toByte)
          (key, value)
        }
        countAndSum(records.sortByKey().map(_._2(0).toLong))
      },
      "sessions" -> { () =>
        countAndSum(events.keyBy(_.user).groupByKey().map { case (_, group) =>
          val all = group.toArray
          Arrays.sort(all, ByTime)
          var (sessions, i) = (1L, 1)
          while (i < all.length) { if (all(i).ts - all(i - 1).ts > 1800000) sessions += 1; i += 1 }
          sessions
        })
      },
      "sets" -> { () =>
        val pairs = lines.map { line => val parts = line.split(" "); (parts(0), parts(6)) }
        // aggregateByKey would deserialize its zero for every key.
        countAndSum(pairs.combineByKey[mutable.HashSet[String]](
          (page: String) => new mutable.HashSet[String] += page,
          (pages: mutable.HashSet[String], page: String) => pages += page,
          (a: mutable.HashSet[String], b: mutable.HashSet[String]) => a ++= b).map(_._2.size.toLong))
      },
      "orders" -> { () =>
        val count = input.toLong / 5
        val customers = numbers(count).map { i =>
          Customer("c-" + i, "Customer number " + i, Address(cities((i % 6).toInt), 10000 + (i % 80000).toInt), if (i % 3 == 0) Some((i % 20).toInt) else None)
        }
        val orders = numbers(input.toLong).map { i =>
          val items = Array.tabulate(1 + (i % 3).toInt)(n => Line("S" + (i + n) % 9999, 1 + n, (i % 5000).toInt))
          Order(i, "c-" + scrambled(i) % count, items, if (i % 10 == 0) "leave at door" else null)
        }
        countAndSum(orders.keyBy(_.customer).join(customers.keyBy(_.id)).map { case (_, (order, customer)) =>
          order.items.foldLeft(0L)((sum, item) => sum + item.qty * item.cents) - customer.discount.getOrElse(0) + customer.address.city.length
        })
      },
      "trades" -> { () =>
        val trades = numbers(input.toLong).map { i =>
          val time = 1700000000000L + scrambled(i)
          Trade(i, "acct-" + i % 50000, new Date(time), if (i % 4 == 0) null else new Date(time + 2 * 86400000L), (i % 10000).toInt, i % 3 == 0)
        }
        checkSorted[Date, Trade](trades.keyBy(_.at).sortByKey(), trade => if (trade.settled != null) trade.signedCents else 0)
      },
      "documents" -> { () =>
        val size = input.toLong
        val texts = numbers(size).map(i => (i, Document("Document " + i, i.toString + " " + sentence.repeat(5 + (i % 20).toInt))))
        val embeddings = numbers(size).map { i =>
          val vector = new Array[Float](128)
          var d = 0
          while (d < vector.length) { vector(d) = ((i + d) % 16).toFloat; d += 1 }
          (i * 7919 % size, vector)
        }
        countAndSum(texts.join(embeddings).map { case (_, (document, vector)) =>
          var squares = 0.0
          var d = 0
          while (d < vector.length) { squares += vector(d) * vector(d); d += 1 }
          document.body.length + squares.toLong
        })
      },
      "counters" -> { () =>
        val keys = input.toLong / 8
        val counts = numbers(input.toLong).map { i =>
          val map = new mutable.HashMap[String, Int](4, 0.75)
          map(cities((i % 6).toInt)) = 1 + (i % 5).toInt
          (9000000000000000000L + scrambled(i) % keys, map)
        }
        val merged = counts.reduceByKey { (a, b) => b.foreachEntry((city, count) => a(city) = a.getOrElse(city, 0) + count); a }
        countAndSum(merged.map { case (_, map) => map.size.toLong * map.valuesIterator.max })
      },
      "ranking" -> { () =>
        checkSorted[(String, String, Double), Sale](lines.map(saleOf).keyBy(sale => (sale.city, sale.day, -sale.price)).sortByKey(), _.quantity)
      },
      "rollup" -> { () =>
        val totals = lines.map(saleOf).map(sale => (Group(sale.city, sale.day, sale.kind), Totals(sale.quantity, sale.price)))
          .reduceByKey((a, b) => Totals(a.quantity + b.quantity, math.max(a.highest, b.highest)))
        countAndSum(totals.map { case (_, total) => total.quantity * total.highest.toLong })
      },
      "visits" -> { () =>
        val visits = lines.map { line => val parts = line.split(" "); PageVisit(parts(0), parts(6), parts(8).toInt) }
        countAndSum(visits.distinct().map(_.status.toLong))
      },
      "latest" -> { () =>
        val latest = events.keyBy(_.user).combineByKey[Array[Event]](
          (event: Event) => Array(event),
          (all: Array[Event], event: Event) => newest(all :+ event),
          (a: Array[Event], b: Array[Event]) => newest(a ++ b))
        countAndSum(latest.map(_._2.foldLeft(0L)(_ + _.page.length)))
      },
      "explore" -> { () =>
        val cached = events.cache()
        val referred = cached.filter(_.ref != null).count()
        val bought = cached.flatMap(event => if (event.items == null) Iterator.empty else event.items.iterator).map(_.qty.toLong).reduce(_ + _)
        val byCity = cached.map(_.geo.city).countByValue()
        cached.unpersist()
        s"[$referred,$bought,${byCity("Lagos")}]"
      })
  }
}
