import type { VNode } from 'preact';
import { formatCount } from '../../format.js';
import type { OverviewView } from '../../views/work.js';
import { useView } from '../data.js';
import { Timeline } from '../drawings/timeline.js';
import { Usage } from '../drawings/usage.js';
import { Amount, Figure, Hints, Loaded, Section } from '../parts/basics.js';
import { JobTable, WorkFigures } from '../parts/work.js';
import { NoJobs } from './jobs.js';

export function Overview(): VNode {
  return (
    <Loaded answer={useView<OverviewView>('overview')}>
      {({ tally, jobCounts, cachedBytes, hints, jobs }) => (
        <>
          <dl class="figures">
            <Figure label="Jobs done" note={<Others {...jobCounts} />}>
              {formatCount(jobCounts.succeeded)}
            </Figure>
            <Figure label="Tasks done" note={<Others {...tally} />}>
              {formatCount(tally.succeeded)}
            </Figure>
            <WorkFigures tally={tally} />
            <Figure label="Cached">
              <Amount value={cachedBytes} unit="bytes" />
            </Figure>
          </dl>
          <Hints hints={hints} />
          <Usage />
          <Timeline path="timeline" />
          <Section
            title="Latest jobs"
            aside={jobs.total > jobs.rows.length && <a href="#/jobs">All {formatCount(jobs.total)}</a>}
          >
            {jobs.total > 0 ? <JobTable rows={jobs.rows} /> : <NoJobs />}
          </Section>
        </>
      )}
    </Loaded>
  );
}

function Others({ running, failed }: { readonly running: number; readonly failed: number }): VNode {
  return (
    <>
      {running > 0 && `${formatCount(running)} running`}
      {running > 0 && failed > 0 && ', '}
      {failed > 0 && <span class="bad">{formatCount(failed)} failed</span>}
    </>
  );
}
