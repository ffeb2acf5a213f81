import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../../../core/text.js';
import type { LogLine } from '../../status/app-status.js';
import type { LogView } from '../../views/application.js';
import { useView } from '../data.js';
import { Empty, formatClock, Loaded, Section } from '../parts/basics.js';

export function Logs({ executorId = '' }: { readonly executorId: string | undefined }): VNode {
  const [search, setSearch] = useState('');
  const controls = ({ omitted, executorIds }: LogView): VNode => (
    <>
      {omitted > 0 && `${plural(omitted, 'earlier line')} not shown`}
      <input
        type="search"
        placeholder="Search"
        aria-label="Search"
        value={search}
        onInput={({ currentTarget }) => setSearch(currentTarget.value)}
      />
      <select
        aria-label="Process"
        value={executorId}
        onChange={({ currentTarget }) => (location.hash = `#/logs/${currentTarget.value}`)}
      >
        <option value="">All processes</option>
        <option value="driver">Driver</option>
        {executorIds.map((id) => (
          <option value={id}>Executor {id}</option>
        ))}
      </select>
    </>
  );
  return (
    <Loaded answer={useView<LogView>('logs', { executor: executorId, search })}>
      {(view) => (
        <Section title="Logs" aside={controls(view)}>
          {view.lines.length > 0 ? (
            // Reversed here and again by the style sheet, which keeps the newest line in sight.
            <div class="card log">
              {view.lines.toReversed().map((line) => (
                <Line {...line} />
              ))}
            </div>
          ) : (
            <Empty>
              {search ? 'No line matches.' : "Nothing yet. What tasks print comes here, with the driver's own log."}
            </Empty>
          )}
        </Section>
      )}
    </Loaded>
  );
}

function Line({ time, executorId, kind, text, task }: LogLine): VNode {
  return (
    <div data-kind={kind}>
      <span class="faint">{formatClock(time)}</span>
      <span class="faint origin">
        {executorId === 'driver' ? `driver ${kind}` : `executor ${executorId}`}
        {task && (
          <>
            , <a href={`#/stages/${task.stageId}`}>stage {task.stageId}</a> #{task.partition}
          </>
        )}
      </span>
      <bdi>{text}</bdi>
    </div>
  );
}
