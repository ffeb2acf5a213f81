import type { VNode } from 'preact';
import { formatBytes, plural } from '../../../core/text.js';
import { formatCount } from '../../format.js';
import type { StorageRow } from '../../views/application.js';
import { useView } from '../data.js';
import { Amount, Empty, Loaded, Section } from '../parts/basics.js';
import { Table, type Column } from '../parts/table.js';
import { shortSite } from '../parts/work.js';
import { Share } from './executors.js';

const HOLDERS_LISTED_MAX = 3;

const COLUMNS: Column<StorageRow>[] = [
  { heading: 'RDD', cell: ({ rdd }) => <span class="faint">{rdd.id}</span> },
  {
    heading: 'Name',
    kind: 'grows',
    cell: ({ rdd, source }) => (
      <>
        <div class="clipped">
          <bdi class="strong">{rdd.name ?? rdd.operation}</bdi>{' '}
          <span class="faint" title={rdd.site}>
            {shortSite(rdd.site)}
          </span>
        </div>
        {source && <code class="clipped source">{source}</code>}
      </>
    ),
  },
  { heading: 'Level', cell: ({ rdd }) => <code>{rdd.storageLevel}</code> },
  {
    heading: 'Partitions',
    cell: ({ rdd, partitionsCached }) => (
      <Share used={partitionsCached} total={rdd.numPartitions} format={formatCount} />
    ),
  },
  { heading: 'In memory', kind: 'number', cell: ({ memoryBytes }) => <Amount value={memoryBytes} unit="bytes" /> },
  { heading: 'On disk', kind: 'number', cell: ({ diskBytes }) => <Amount value={diskBytes} unit="bytes" /> },
  { heading: 'Evictions', kind: 'number', cell: ({ evictions }) => <Amount value={evictions} unit="count" /> },
  {
    heading: 'Held by',
    cell: ({ executors }) =>
      executors.length > HOLDERS_LISTED_MAX
        ? plural(executors.length, 'executor')
        : executors.map(({ executorId, memoryBytes, diskBytes }) => (
            <small class="note">
              Executor {executorId}: {formatBytes(memoryBytes + diskBytes)}
            </small>
          )),
  },
];

export function Storage(): VNode {
  return (
    <Loaded answer={useView<StorageRow[]>('storage')}>
      {(rows) => (
        <Section title="Cached RDDs">
          {rows.length > 0 ? (
            <Table rows={rows} columns={COLUMNS} />
          ) : (
            <Empty>
              Nothing is cached. <code>cache()</code> keeps an RDD once an action has computed it.
            </Empty>
          )}
        </Section>
      )}
    </Loaded>
  );
}
