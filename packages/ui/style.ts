import { createHash } from 'node:crypto';

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f5f3; --card: #fff; --line: #e4e1dc; --text: #1f1d1a; --faint: #6b665e;
  --accent: #c2410c; --good: #15703a; --wait: #8a5a00; --bad: #b91c1c;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #151413; --card: #1f1d1b; --line: #363330; --text: #eeebe6; --faint: #a39d94;
    --accent: #fb923c; --good: #5fd38a; --wait: #f0c24b; --bad: #f88a8a;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 72rem; margin: 0 auto; padding: 2rem 1.25rem;
  background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif;
}
header { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0.25rem 1rem; }
h1 { margin: 0; font-size: 1.5rem; }
h1 b, a { color: var(--accent); }
h2 { margin: 2rem 0 0.6rem; font-size: 1.05rem; }
code { font: 0.9em ui-monospace, monospace; }
header code, footer, dt, dd small, th, .empty { color: var(--faint); }
footer { margin-top: 2rem; font-size: 0.85rem; }
.card { margin: 0; background: var(--card); border: 1px solid var(--line); border-radius: 8px; overflow-x: auto; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(13rem, 1fr)); gap: 0.75rem; margin: 1.5rem 0 0; }
dl .card, .empty { padding: 0.8rem 1rem; }
dt, th { font-size: 0.8rem; font-weight: 500; }
dd { margin: 0; font-size: 1.5rem; font-weight: 600; }
dd small { font-size: 0.9rem; font-weight: 400; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.55rem 1rem; text-align: left; white-space: nowrap; }
td { border-top: 1px solid var(--line); }
.name { display: block; min-width: 10rem; white-space: normal; overflow-wrap: anywhere; }
progress {
  display: block; width: 100%; height: 4px; margin-top: 0.3rem;
  appearance: none; border: 0; border-radius: 2px; overflow: hidden; background: var(--line);
}
progress::-webkit-progress-bar { background: var(--line); }
progress::-webkit-progress-value { background: var(--accent); }
progress::-moz-progress-bar { background: var(--accent); }
[data-state] { color: var(--wait); font-size: 0.8rem; font-weight: 600; }
[data-state=ALIVE], [data-state=RUNNING] { color: var(--good); }
[data-state=FINISHED] { color: var(--faint); }
[data-state=FAILED], [data-state=KILLED] { color: var(--bad); }
`;

/** Lets the content security policy allow this style sheet and nothing else. */
export const STYLE_HASH = `'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`;
