import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../../../core/text.js';
import { ROWS_PER_PAGE } from '../../views/measures.js';
import type { JobRow, JobView, Page } from '../../views/work.js';
import { useView } from '../data.js';
import { Dag } from '../drawings/dag.js';
import { Timeline } from '../drawings/timeline.js';
import { Empty, Hints, Loaded, Section, Trace } from '../parts/basics.js';
import { Pager } from '../parts/table.js';
import { Head, JobTable, StageTable } from '../parts/work.js';

export function NoJobs(): VNode {
  return (
    <Empty>
      No job has started. An action such as <code>count()</code> or <code>collect()</code> starts one.
    </Empty>
  );
}

export function Jobs(): VNode {
  const [offset, setOffset] = useState(0);
  return (
    <Loaded answer={useView<Page<JobRow>>('jobs', { offset })}>
      {({ total, rows }) => (
        <Section title="Jobs" aside={<Pager {...{ total, offset }} length={ROWS_PER_PAGE} onMove={setOffset} />}>
          {total > 0 ? <JobTable rows={rows} /> : <NoJobs />}
        </Section>
      )}
    </Loaded>
  );
}

export function Job({ id }: { readonly id: string }): VNode {
  return (
    <Loaded answer={useView<JobView>(`jobs/${id}`)}>
      {({ job, start, error, stages, stagesOmitted, sources, hints }) => (
        <>
          <Head kind="Job" row={job}>
            {factsOf(start)}{' '}
            {start.queryId !== undefined && <a href={`#/queries/${start.queryId}`}>Query {start.queryId}</a>}
          </Head>
          {error !== undefined && <Trace text={error} />}
          <Hints hints={hints} />
          <Section
            title="Stages and their RDDs"
            aside={stagesOmitted > 0 && `${plural(stagesOmitted, 'earlier stage')} not shown`}
          >
            {stages.length > 0 ? <Dag stages={stages} sources={sources} /> : <Empty>None is remembered.</Empty>}
          </Section>
          <Timeline path={`jobs/${id}/timeline`} />
          {stages.length > 0 && (
            <Section title="Stages">
              <StageTable rows={stages} showsJobs={false} />
            </Section>
          )}
        </>
      )}
    </Loaded>
  );
}

function factsOf({ description, group, pool, tags }: JobView['start']): string {
  return [description, group && `group ${group}`, pool && `pool ${pool}`, tags && `tags ${tags.join(', ')}`]
    .filter(Boolean)
    .join(' · ');
}
