/** The parts of pages that are drawn on the server. The `html` tag escapes every value put into it, so users' names stay text. */
import { html } from 'hono/html';
import { VERSION } from '../core/installation.js';

export type Html = ReturnType<typeof html>;
export type Cell = Html | string | number;

/** `root` is the way from the page to the server's root. Links are relative, so that pages work behind a proxy. */
export function document(title: string, script: string, body: Html, root = ''): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        <link rel="icon" href="${root}assets/icon.svg" />
        <link rel="stylesheet" href="${root}assets/style.css" />
        <script type="module" src="${root}assets/${script}"></script>
      </head>
      <body data-root="${root}">
        ${body}
      </body>
    </html>`;
}

/** A page that keeps itself up to date. */
export function listPage(role: string, subtitle: string, content: Html, links: Html): Html {
  const body = html`<header class="top">
      <div class="masthead">
        <span class="brand">Firesteel</span>
        <h1>${role}</h1>
        <code class="faint">${subtitle}</code>
      </div>
    </header>
    <p class="notice" id="offline" hidden>The server does not answer. These are the last figures that it gave.</p>
    <main>${content}</main>
    <footer>Firesteel ${VERSION} · ${links}</footer>`;
  return document(`Firesteel ${role.toLowerCase()}`, 'refresh.js', body);
}

export function section(title: string, content: Html): Html {
  return html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;
}

export function table<Row>(rows: readonly Row[], columns: Record<string, (row: Row) => Cell>): Html {
  const headings = Object.keys(columns).map((heading) => html`<th scope="col">${heading}</th>`);
  const cells = (row: Row): Html[] => Object.values(columns).map((cell) => html`<td>${cell(row)}</td>`);
  return html`<div class="card scrolls">
    <table>
      <thead>
        <tr>
          ${headings}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

export function figure(label: string, value: Cell): Html {
  return html`<div class="card">
    <dt>${label}</dt>
    <dd>${value}</dd>
  </div>`;
}

export function usage(used: number, total: number, format: (amount: number) => string): Html {
  return html`${format(used)} <small>of ${format(total)}</small
    ><progress value="${used}" max="${total || 1}"></progress>`;
}

export function empty(text: Html): Html {
  return html`<p class="card empty">${text}</p>`;
}

export function code(text: string): Html {
  return html`<code>${text}</code>`;
}

/** Text of the user's, which may run from right to left. With no `href` it is no link. */
export function name(text: string, href = ''): Html {
  return href ? html`<a class="name" href="${href}"><bdi>${text}</bdi></a>` : html`<bdi class="name">${text}</bdi>`;
}

export function badge(state: string): Html {
  return html`<span class="badge" data-state="${state.toLowerCase()}">${state.toLowerCase()}</span>`;
}

export function utcTime(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ');
}
