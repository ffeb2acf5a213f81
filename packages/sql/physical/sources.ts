/** Sources other than files: a range of numbers, and the records of an RDD. */
import { sliceStart } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { Preparation } from '../../core/rdd/node.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { MIB } from '../../core/settings/units.js';
import { compute } from '../../library/compute.js';
import { toSql } from '../expressions/expression.js';
import type { ScanRequest, Source } from '../plan/logical.js';
import { scanOf, type Analysis, type Relation } from '../plan/recipe.js';
import { storedSql } from '../runtime/pieces.js';
import { findFields } from '../runtime/routines.js';
import { LONG, VOID, widthOf, type Field } from '../types/data-type.js';
import { FieldFinder, withoutEmptyStructs } from '../types/inference.js';
import { describe, namesOf, type Fragment } from './fragment.js';

/** A guess at the size of an RDD's partition. */
const PARTITION_BYTES = 32 * MIB;

export function rangeOf(start: number, end: number, step: number, partitions: number): Relation {
  const count = Math.max(0, Math.ceil((end - start) / step));
  const at = (partition: number): bigint =>
    BigInt(start) + BigInt(step) * BigInt(sliceStart(count, partitions, partition));
  const source: Source = {
    scan: ({ columns }) => ({
      columns,
      partitions,
      placements: [],
      bytes: count * widthOf(columns),
      isSizeKnown: true,
      description: describe(`Range ${start} to ${end} by ${step}`),
      sql: (partition) =>
        `FROM range(${at(partition)}, ${at(partition + 1)}, ${step}) AS numbers(${toSql(columns[0])})`,
    }),
  };
  return scanOf(source, [{ name: 'id', type: LONG }]);
}

/** Gives the fields that `finder` found, under `names` if there are any. */
export function concludedFields({ fields }: FieldFinder, names: readonly string[] | undefined): Field[] {
  if (fields.length === 0)
    throw new FiresteelError("There are no rows to take the columns from. Give a schema, such as 'id long'.");
  const isByPosition = fields.every(({ name }, index) => name === `_${index + 1}`) || fields[0].name === 'value';
  if (names && (!isByPosition || names.length !== fields.length)) {
    throw new FiresteelError(`The names ${names.join(', ')} need rows that are arrays of as many values.`);
  }
  return fields.map(({ name, type }, index) => ({
    name: names?.[index] ?? name,
    type: withoutEmptyStructs(type, VOID),
  }));
}

export class RowSource implements Source {
  private readonly inference = new Preparation((job) => this.infer(job));

  /** Without `fields`, a job finds them. */
  constructor(
    private readonly rdd: RDD<unknown>,
    private fields: readonly Field[] | undefined,
    private readonly known: { readonly names?: readonly string[]; readonly bytes?: number },
  ) {}

  async resolve(analysis: Analysis): Promise<Relation> {
    if (!this.fields && analysis.avoidsJobs) {
      analysis.isIncomplete = true;
      throw new FiresteelError('The columns are not known until the rows have been read.');
    }
    if (!this.fields) await this.inference.ensure(analysis.job);
    return scanOf(this, this.fields as Field[]);
  }

  scan({ columns, needed }: ScanRequest): Fragment {
    const { rdd, known } = this;
    const partitions = rdd.getNumPartitions();
    const fields = this.fields as Field[];
    const wanted = needed.map((column) => columns.indexOf(column));
    const none = `FROM (${storedSql(
      [],
      needed.map(({ type }) => type),
    )}) AS none(${needed.map(toSql).join(', ') || 'placeholder'})`;
    return {
      columns: needed,
      partitions: Math.max(1, partitions),
      placements: [],
      bytes: known.bytes ?? partitions * PARTITION_BYTES,
      isSizeKnown: known.bytes !== undefined,
      description: describe(`Scan rows ${namesOf(needed)}`),
      sql: (partition, task) =>
        partitions === 0
          ? none
          : task.read({ kind: 'rows', parent: task.parent(rdd, partition), fields, wanted }, needed),
    };
  }

  private async infer(job: Analysis['job']): Promise<void> {
    const sc = this.rdd.context;
    const finder = new FieldFinder();
    const { node } = compute(sc, 'infer types', findFields, { parents: [this.rdd] });
    for (const fields of await sc.engine.collect<Field[]>(node, job)) finder.addFields(fields);
    this.fields = concludedFields(finder, this.known.names);
  }
}
