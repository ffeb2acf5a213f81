/** How screens get their figures: they ask the server again and again, for as long as the application runs. */
import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { AppView } from '../views/application.js';

const POLL_MS = 1000;

/** The server shares a machine with the driver, so a view that is slow to make is asked for less often. */
const REST_PER_WORK = 5;

export const Application = createContext<AppView | undefined>(undefined);

export interface Answer<View> {
  /** The latest that came. It stays while the next is on its way, and if the server goes. */
  readonly view?: View;
  /** Why the server would not give it. */
  readonly refusal?: string;
  readonly isOffline?: boolean;
}

export function useView<View>(path: string, query: Record<string, string | number | undefined> = {}): Answer<View> {
  const isLive = (useContext(Application)?.state ?? 'running') === 'running';
  const [answer, setAnswer] = useState<Answer<View>>({});
  const parameters = Object.entries(query).flatMap(([name, value]) =>
    value === undefined || value === '' ? [] : [[name, String(value)]],
  );
  // Not a relative URL: fetch refuses one if the page's own has a password in it.
  const url = `${location.origin}${location.pathname}view/${path}?${new URLSearchParams(parameters)}`;

  useEffect(() => {
    const leaving = new AbortController();
    let timer: ReturnType<typeof setTimeout>;
    const ask = async (): Promise<void> => {
      const start = performance.now();
      try {
        const response = await fetch(url, { signal: leaving.signal });
        const next = response.ok ? { view: (await response.json()) as View } : { refusal: await response.text() };
        setAnswer((last) => ({ view: last.view, ...next }));
      } catch {
        if (!leaving.signal.aborted) setAnswer((last) => ({ ...last, isOffline: true }));
      }
      if (isLive && !leaving.signal.aborted) wait(Math.max(POLL_MS, REST_PER_WORK * (performance.now() - start)));
    };
    const wait = (ms: number): void =>
      void (timer = setTimeout(() => (document.hidden ? wait(POLL_MS) : void ask()), ms));
    void ask();
    return () => (leaving.abort(), clearTimeout(timer));
  }, [url, isLive]);
  return answer;
}

/** The parts of the address after `#/`. */
export function useRoute(): string[] {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const onChange = (): void => (setHash(location.hash), scrollTo(0, 0));
    addEventListener('hashchange', onChange);
    return () => removeEventListener('hashchange', onChange);
  }, []);
  return hash.split('/').slice(1);
}
