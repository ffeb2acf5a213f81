/** Aggregates, and sorting, grouping and joining on awkward keys. */
import { SINGLES } from '../tables.js';
import { lines, queries, words } from './case.js';

const grouped = (names: string[]) => names.map((name) => `grouped ${name}`);
const byGroup = (aggregates: string[]) => aggregates.map((aggregate) => `t.groupBy('g').agg(${aggregate})`);
const KEYS = words(
  'booleans floats doubles wide texts binaries timestamps intArrays doubleArrays arrayArrays points records',
);
const JOINS = words('inner left right full semi anti');

export const QUERIES = [
  ...queries(
    grouped(words('nulls ints longs floats doubles money wide huge numberTexts extremes floatExtremes')),
    byGroup(lines`
      sum('x') ; avg('x'), mean('x').alias('m') ; variance('x'), var_pop('x'), stddev('x'), stddev_pop('x')
      median('x'), percentile('x', 0.25) ; percentile('x', [0, 0.9])`),
  ),
  ...queries(
    grouped(KEYS),
    byGroup(lines`
      min('x'), max('x') ; count('x'), count('*'), countDistinct('x'), countDistinct('x', 'g') ; size(collect_set('x')), collect_list('x')
      first('x'), last('x'), first('x', true).alias('a'), last('x', true).alias('b') ; min_by('x', 'i'), max_by('x', 'i')
      min_by('x', 'x'), max_by('x', 'x')`),
  ),
  ...queries(
    grouped(words('booleans ints')),
    byGroup(lines`bool_and('x'), bool_or('x') ; sum('x') ; max_by('x', 'i', 2), min_by('x', 'i', 2)`),
  ),
  ...queries(grouped(words('maps dates')), byGroup(lines`max('x') ; avg('x') ; first('x') ; countDistinct('x')`)),
  ...queries(
    ['grouped ints'],
    byGroup(lines`percentile('x', 0.5, 2) ; percentile('x', 0.3, col('i')) ; percentile('x', lit(0.5))`),
  ),
  ...queries(
    ['grouped money'],
    byGroup(lines`sum('x').divide(count('x')) ; sum('x').divide(sum('x')) ; sum('x').multiply(avg('x'))`),
  ),
  ...queries(
    grouped(KEYS),
    lines`
      t.orderBy('x', 'i') ; t.orderBy(desc('x'), asc('i')).limit(9) ; t.orderBy(col('x').asc_nulls_last(), 'i') ; t.orderBy(col('x').desc_nulls_first(), 'i')
      t.groupBy('x').count() ; t.select('x').distinct()`,
  ),
  ...queries(
    KEYS.map((name) => `${name}+${name}`),
    lines`
      t.join(u, 'x') ; t.join(u, 'x', 'anti') ; t.alias('a').join(u.alias('b'), col('a.x').eqNullSafe(col('b.x')))`,
  ),
  ...queries(
    words(
      'ints+longs ints+doubles ints+money floats+doubles dates+timestamps points+places intArrays+doubleArrays bytes+texts money+wide huge+wide',
    ),
    lines`t.union(u) ; t.join(u, 'x', 'full') ; t.unionByName(u) ; t.unionByName(u, true)`,
  ),
  ...queries(SINGLES.slice(1), lines`t.na.fill(7.5).na.fill('?').na.fill(true) ; t.na.drop()`),
  ...queries(
    words('intArrays arrayArrays records maps'),
    lines`t.select(explode('x')) ; t.withColumn('y', explode('x'))`,
  ),
  ...queries(
    ['pets+kinds'],
    [
      ...JOINS.flatMap((type) => [
        `t.join(u, 'kind', '${type}')`,
        `t.join(u, t.col('age').lt(u.col('legs')), '${type}')`,
      ]),
      ...lines`
      t.crossJoin(broadcast(u)) ; t.join(u, ['kind'], 'left_outer').select(u.col('kind'), 'id') ; t.unionByName(u, true) ; t.join(u, null, 'left')
      t.join(u, [t.col('kind').eq(u.col('kind')), t.col('age').gt(u.col('legs'))]) ; t.join(u, 'kind').select('name').orderBy('legs', 'id')
      t.alias('a').join(u.alias('b'), 'kind', 'full').select('a.kind', 'b.kind', 'id') ; t.alias('a').join(u.alias('b'), 'kind').select('b.*')
      t.join(u, t.col('kind').eq(u.col('kind'))).drop(u.col('kind')) ; t.join(u, t.col('kind').eq(u.col('kind'))).drop('kind')
      t.join(u, t.col('kind').eq(u.col('kind'))).withColumnRenamed('kind', 'k') ; t.join(u, t.col('kind').eq(u.col('kind')), 'left').na.fill(0)`,
    ],
  ),
  ...queries(
    ['pets'],
    lines`
      t.select('name').orderBy('age', 'id') ; t.select('name').filter(col('age').gt(2)) ; t.drop('age').where(col('age').gt(2)).sort(desc('age'))
      t.select('name', 'id').select('name').limit(9).orderBy(desc('id')) ; t.select(col('id').alias('age')).orderBy('age') ; t.select('name').select('age')
      t.withColumnRenamed('age', 'years').filter(col('age').gt(2)) ; t.select('kind').distinct().orderBy('age') ; t.select('name').alias('a').filter(col('age').gt(2))
      t.select('name').filter(t.col('age').gt(2)) ; t.select('id').coalesce(1).sortWithinPartitions('age', 'id') ; t.select('name').withColumn('a', col('age'))
      t.groupBy('kind').agg(sum('age')).orderBy(sum('age')) ; t.groupBy('kind').count().orderBy(desc(max('id'))) ; t.groupBy('kind').count().orderBy('age')
      t.groupBy('kind').agg(sum('age').alias('age')).orderBy(sum('age')) ; t.groupBy('kind').agg(sum('age').alias('s')).filter(sum('age').gt(4))
      t.groupBy('kind').count().filter(max('age').gt(4)) ; t.groupBy('kind').count().filter(col('count').gt(0)).orderBy(min('id').plus(col('count')))
      t.groupBy('kind').agg(max('id').alias('m')).select('m').orderBy('kind') ; t.groupBy('kind').count().orderBy(count('*'), 'kind') ; t.orderBy(sum('age'))
      t.groupBy('kind').agg(sum('age')).orderBy(desc('sum(age)')) ; t.groupBy(col('id').mod(2)).agg(col('id').mod(2).plus(sum('id')))
      t.groupBy(upper('kind')).count().orderBy(upper('kind')) ; t.groupBy('kind').sum() ; t.groupBy('id').max() ; t.groupBy('kind').avg('age', 'price')
      t.groupBy('kind').min('age') ; t.groupBy('kind').agg({'age': 'max'}) ; t.agg({'*': 'count'}) ; t.groupBy('kind', 'kind').count() ; t.groupBy().count()
      t.filter(lit(false)).agg(count('*'), sum('age'), avg('price'), max('name'), collect_list('id'), first('id'), median('age'), bool_or(lit(true)))
      t.select(sum('age'), lit(1)) ; t.select(sum('age'), 'id') ; t.agg(sum(max('age'))) ; t.agg(count(lit(null))) ; t.agg(countDistinct('*'))
      t.dropDuplicates(['kind']).select('kind') ; t.select('name', 'kind').dropDuplicates() ; t.dropDuplicates([]).select(lit(1))
      t.na.drop('all', ['name', 'weight']) ; t.na.drop('any', 2, ['name', 'weight', 'age']) ; t.na.drop('any', 6) ; t.na.fill(0, ['age', 'name'])
      t.na.fill({'age': 2.7, 'name': 1, 'price': '3'}) ; t.na.fill({'weight': 'x'}) ; t.na.fill(0, ['none']) ; t.na.drop('any', [])
      t.withColumns({'id': col('age'), 'age': col('id')}) ; t.withColumn('AGE', lit(1)) ; t.withColumnRenamed('none', 'x') ; t.select('ID', col('Name'))
      t.select(struct('id', 'name').alias('s')).select('s.*') ; t.select(struct('*')) ; t.select('id', 'age').select(array('*')) ; t.select('id', 'age').toDF('a', 'b')
      t.select('id', explode('tags').alias('tag')).filter(col('tag').isNotNull()) ; t.select(explode('tags'), explode(array('id', 'age')).alias('n'))
      t.repartition(2, 'kind').hint('broadcast').sample(1.0).limit(0) ; t.coalesce(1).select(monotonically_increasing_id()) ; t.orderBy(lit(1), 'id')
      t.orderBy(col('age').desc().alias('a'), 'id') ; t.orderBy(desc('weight'), 'id').limit(4).filter(col('id').gt(1)) ; t.select(col('id').desc())
      t.select(when(col('age').gt(2), col('price')).otherwise(0).alias('a'), when(col('age').gt(2), col('weight')).otherwise(col('price')).alias('b'))
      t.agg(round(avg('price'), 2), sum('price').divide(sum('age')), sum(col('price').multiply(col('age'))), max('price').minus(min('price')), avg(col('price').divide(3)))
      t.select(concat_ws(',', '*').alias('all')).limit(0) ; t.select('id', 'age').select(coalesce('*').alias('a'), concat('*').alias('c'))
      t.groupBy(col('kind').alias('k')).count().orderBy('kind') ; t.groupBy('kind').agg(collect_list('name').alias('names')).select(concat_ws('|', 'names'))
      t.groupBy('kind').agg(count(when(col('age').gt(2), true)), sum(col('age').isNull().cast('int')).alias('n'), max(struct('age', 'name')).getField('name').alias('oldest'))
      t.select('kind').filter(col('age').gt(1)).groupBy('kind').count() ; t.select('name').orderBy(desc('age'), 'id').limit(2) ; t.select(upper('name').alias('name')).filter(col('name').eq('Rex'))
      t.groupBy('kind').count().filter(col('kind').isNotNull()).select('count').orderBy(desc(sum('price'))).limit(1) ; t.agg(max('age').alias('m')).filter(min('age').lt(2))
      t.groupBy(split('name', '(?=e)').alias('k')).count() ; t.filter(col('name').rlike('^(?!R)')).agg(max(regexp_replace('name', 'o*', '_')).alias('m'))
      t.alias('a').join(t.alias('b'), 'id').join(t.alias('c'), 'id').select('a.id', 'b.id', 'c.name') ; t.alias('a').dropDuplicates(['id']).select('a.name')
      t.select(struct('id', 'age').alias('s')).union(t.select(struct('age', 'id'))) ; t.select(struct('id', 'age').alias('s')).unionByName(t.select(struct('age', 'id').alias('s')))
      t.select(struct('id', 'age').eq(struct('age', 'id')).alias('e')) ; t.withColumns({'b': lit(1), 'a': lit(2)}).drop('tags', 'nope') ; t.na.fill(1.5, ['price', 'weight'])
      t.filter(col('name').isin('Rex', null).not()) ; t.filter(col('weight').gt(1000)) ; t.select('tags').distinct().orderBy(desc('tags'))
      t.orderBy(desc('id')).agg(first('id'), last('id'), collect_list('id')) ; t.filter(col('age')) ; t.select('*', 'id') ; t.orderBy(col('kind').asc(), col('id').desc())`,
  ),
];
