/** The entry point of the thread that keeps an application's figures and serves its page, however busy the program is. */
import { parentPort, type MessagePort } from 'node:worker_threads';
import type { Hono } from 'hono';
import { eventTime } from '../../core/driver/announcer.js';
import { messageOf } from '../../core/errors.js';
import { ownUsage } from '../../core/machine/usage.js';
import { servePages } from '../server.js';
import { DRIVER } from '../status/records.js';
import { FeedReader } from './feed.js';
import { Recorder } from './recorder.js';
import type { FromMonitor, MonitorData, ToMonitor } from './thread-protocol.js';

/** How far the event log may lag behind, and so how much of it a crash can lose. */
const CATCH_UP_MS = 200;

/** Whoever has asked is likely to ask again, so for this long the figures are kept ready. */
const WATCHED_FOR_MS = 10_000;

const port = parentPort as MessagePort;
const post = (message: FromMonitor): void => port.postMessage(message);
let data: MonitorData;
let feed: FeedReader;
let recorder: Recorder | undefined;
let pageUrl = '';
let watchedUntil = 0;
let routes: Promise<Hono> | undefined;

function catchUp(): Recorder | undefined {
  const current = recorder;
  if (current) feed.drain((record) => current.add(record));
  current?.flush();
  return current;
}

/** With no file to keep up to date, records wait until someone asks, which for most applications nobody does. */
function catchUpIfDue(): Recorder | undefined {
  const isDue = feed.isDue || !recorder?.status || recorder.hasFiles || performance.now() < watchedUntil;
  return isDue ? catchUp() : recorder;
}

function catchUpToAnswer(): Recorder | undefined {
  watchedUntil = performance.now() + WATCHED_FOR_MS;
  return catchUp();
}

/** These figures are the whole process's, so they can be read from here while the main thread is busy. */
function sampleDriver(): void {
  const usage = { ...ownUsage(), cacheBytes: 0 };
  catchUpIfDue()?.add({ type: 'usage', executorId: DRIVER, time: Math.round(eventTime()), ...usage });
}

function loadRoutes(): Promise<Hono> {
  return (routes ??= import('./routes.js').then(({ liveRoutes }) => liveRoutes(catchUpToAnswer)));
}

async function answer(id: number, path: string): Promise<void> {
  const response = await (
    await loadRoutes()
  ).request(`${pageUrl}/api/v1/applications/${catchUp()?.status?.start.applicationId}/${path}`);
  post({ type: 'answer', id, json: await response.text() });
}

function open(given: MonitorData): void {
  data = given;
  feed = new FeedReader(data.feed);
  if (!data.page) return;
  servePages(loadRoutes, data.page).then(
    (url) => post({ type: 'listening', url: (pageUrl = url) }),
    (error: unknown) => post({ type: 'notListening', reason: messageOf(error) }),
  );
}

port.on('message', (message: ToMonitor) => {
  switch (message.type) {
    case 'open':
      return open(message.data);
    case 'begin':
      recorder = new Recorder(data.retention, message.files, (warning) => post({ type: 'warning', message: warning }));
      setInterval(catchUpIfDue, CATCH_UP_MS);
      setInterval(sampleDriver, data.usageIntervalMs);
      return sampleDriver();
    case 'ask':
      return void answer(message.id, message.path);
    case 'finish':
      catchUp();
      Atomics.store(data.isFinished, 0, 1);
      Atomics.notify(data.isFinished, 0);
      return post({ type: 'finished' });
  }
});
