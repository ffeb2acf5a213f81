/** The small pieces that every screen is made of. */
import type { ComponentChildren, VNode } from 'preact';
import { formatBytes } from '../../../core/text.js';
import { formatCount, formatDuration } from '../../format.js';
import type { Hint } from '../../status/hints.js';
import type { Measure } from '../../views/measures.js';
import type { Answer } from '../data.js';

type Children = { readonly children?: ComponentChildren };

export const FORMATS: Record<Measure['unit'], (value: number) => string> = {
  ms: formatDuration,
  bytes: formatBytes,
  count: formatCount,
};

export function formatClock(time: number): string {
  return new Date(time).toLocaleTimeString('en-GB');
}

export function Badge({ state }: { readonly state: string }): VNode {
  return (
    <span class="badge" data-state={state}>
      {state === 'inputLost' ? 'input lost' : state}
    </span>
  );
}

export function Empty({ children }: Children): VNode {
  return <p class="card empty">{children}</p>;
}

export function Section({
  title,
  aside,
  children,
}: Children & { readonly title: string; readonly aside?: ComponentChildren }): VNode {
  return (
    <section>
      <div class="heading">
        <h2>{title}</h2>
        {aside && <div class="aside">{aside}</div>}
      </div>
      {children}
    </section>
  );
}

/** Shows a view once it has come, or why it has not. */
export function Loaded<View>({
  answer,
  children,
}: {
  readonly answer: Answer<View>;
  readonly children: (view: View) => ComponentChildren;
}): VNode {
  if (answer.view !== undefined) return <>{children(answer.view)}</>;
  return <Empty>{answer.refusal ?? (answer.isOffline ? 'The server does not answer.' : 'Loading…')}</Empty>;
}

export function Figure({
  label,
  note,
  children,
}: Children & { readonly label: string; readonly note?: ComponentChildren }): VNode {
  return (
    <div class="card">
      <dt>{label}</dt>
      <dd>
        {children}
        {note && <small class="note">{note}</small>}
      </dd>
    </div>
  );
}

/** A quantity, or a faint dash for none, which lets the eye find the others in a table. */
export function Amount({
  value = 0,
  unit,
}: {
  readonly value: number | undefined;
  readonly unit: Measure['unit'];
}): VNode {
  return value > 0 ? <>{FORMATS[unit](value)}</> : <span class="none">–</span>;
}

/** `shares` are the parts of the bar that are filled, by state. */
export function Meter({ shares, children }: Children & { readonly shares: Readonly<Record<string, number>> }): VNode {
  return (
    <div class="meter">
      <div>{children}</div>
      <div class="track">
        {Object.entries(shares).map(([state, share]) => (
          <i data-state={state} style={{ width: `${100 * Math.min(1, share || 0)}%` }} />
        ))}
      </div>
    </div>
  );
}

const HINT_TITLES: Record<Hint['kind'], string> = {
  skew: 'Skew',
  spill: 'Spill',
  gc: 'Garbage',
  tinyTasks: 'Tiny tasks',
  recomputed: 'Computed again',
  evicted: 'Not in the cache',
};

export function HintTag({ kind }: Pick<Hint, 'kind'>): VNode {
  return <span class="tag warning">{HINT_TITLES[kind]}</span>;
}

export function Hints({
  hints,
  hasLinks = true,
}: {
  readonly hints: readonly Hint[];
  readonly hasLinks?: boolean;
}): VNode | null {
  if (hints.length === 0) return null;
  return (
    <ul class="card hints">
      {hints.map(({ kind, stageId, finding, advice }) => (
        <li>
          <HintTag kind={kind} />
          <span>
            {finding} <span class="faint">{advice}</span>
          </span>
          {hasLinks && <a href={`#/stages/${stageId}`}>Stage {stageId}</a>}
        </li>
      ))}
    </ul>
  );
}

/** An error's message, and more faintly its stack. */
export function Trace({ text, children }: Children & { readonly text: string }): VNode {
  return (
    <div class="card trace">
      {children && <div class="caption">{children}</div>}
      <pre>
        {text.split('\n').map((line) => (
          <div class={/^\s+at /.test(line) ? 'frame' : undefined}>{line || ' '}</div>
        ))}
      </pre>
    </div>
  );
}
