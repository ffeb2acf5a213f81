/** The application's page. Everything that it shows is put in as text, never as markup. */
import { render, type VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { plural } from '../../core/text.js';
import { formatDuration } from '../format.js';
import type { AppView } from '../views/application.js';
import { Application, useRoute, useView } from './data.js';
import { Badge, Empty } from './parts/basics.js';
import { Executors } from './screens/executors.js';
import { Job, Jobs } from './screens/jobs.js';
import { Logs } from './screens/logs.js';
import { Overview } from './screens/overview.js';
import { Queries, Query } from './screens/queries.js';
import { Settings } from './screens/settings.js';
import { Stage, Stages } from './screens/stages.js';
import { Storage } from './screens/storage.js';

/** The way to the server's root. It is not empty in a history. */
const ROOT = document.body.dataset.root ?? '';

const TABS: Record<string, { readonly label: string; screen(id: string | undefined): VNode }> = {
  overview: { label: 'Overview', screen: () => <Overview /> },
  jobs: { label: 'Jobs', screen: (id) => (id ? <Job key={id} id={id} /> : <Jobs />) },
  stages: { label: 'Stages', screen: (id) => (id ? <Stage key={id} id={id} /> : <Stages />) },
  queries: { label: 'Queries', screen: (id) => (id ? <Query key={id} id={id} /> : <Queries />) },
  storage: { label: 'Storage', screen: () => <Storage /> },
  executors: { label: 'Executors', screen: () => <Executors /> },
  logs: { label: 'Logs', screen: (id) => <Logs executorId={id} /> },
  settings: { label: 'Settings', screen: () => <Settings /> },
};

function Page(): VNode {
  const { view: app, refusal, isOffline } = useView<AppView>('app');
  const [first, id] = useRoute();
  const tab = Object.hasOwn(TABS, first) ? first : 'overview';
  useEffect(() => void (document.title = `${app?.name ?? 'Firesteel'} · ${TABS[tab].label}`), [app?.name, tab]);
  const tabs = Object.entries(TABS).filter(([name]) => name !== 'queries' || app?.hasQueries);
  return (
    <Application.Provider value={app}>
      <header class="top">
        <div class="masthead">
          <a class="brand" href={ROOT || '#/'}>
            {ROOT ? 'History' : 'Firesteel'}
          </a>
          <h1>
            <bdi>{app?.name}</bdi>
          </h1>
          {app && <Badge state={isOffline && app.state === 'running' ? 'ended' : app.state} />}
          {app && (
            <span class="faint facts">
              {app.master} · {formatDuration(app.durationMs)}
            </span>
          )}
        </div>
        <nav>
          {tabs.map(([name, { label }]) => (
            <a href={`#/${name}`} aria-current={name === tab ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
      </header>
      {app && noticesOf(app, isOffline).map((notice) => <p class="notice">{notice}</p>)}
      <main key={app?.id}>{app ? TABS[tab].screen(id) : <Empty>{refusal ?? 'Loading…'}</Empty>}</main>
      {app && (
        <footer>
          <code>{app.id}</code> · <a href={`${ROOT}api/v1/applications/${app.id}/jobs`}>REST API</a>
        </footer>
      )}
    </Application.Provider>
  );
}

function noticesOf({ state, error, damagedLines }: AppView, isOffline = false): string[] {
  const gone = ROOT
    ? 'The history server does not answer.'
    : 'The application has ended, or cannot be reached. To look at one afterwards, run it with spark.eventLog.enabled=true and use firesteel history.';
  return [
    isOffline && gone,
    error,
    state === 'incomplete' && 'This log was cut short, most likely by a crash. It shows all that happened until then.',
    damagedLines > 0 &&
      `${plural(damagedLines, 'line')} of this log could not be read, so some figures may be too low.`,
  ].filter((notice) => typeof notice === 'string');
}

render(<Page />, document.body);
