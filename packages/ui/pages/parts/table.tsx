import type { ComponentChildren, VNode } from 'preact';
import { formatCount } from '../../format.js';
import type { Tally } from '../../status/metrics.js';
import { measureOf, MEASURES, type MeasureName } from '../../views/measures.js';
import { Amount } from './basics.js';

export interface Column<Row> {
  readonly heading: ComponentChildren;
  /** `grows` takes the width that the others leave, and cuts its text to fit. */
  readonly kind?: 'number' | 'grows';
  cell(row: Row): ComponentChildren;
}

export function Table<Row>({
  rows,
  columns,
}: {
  readonly rows: readonly Row[];
  readonly columns: readonly (Column<Row> | false)[];
}): VNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="card scrolls">
      <table>
        <thead>
          <tr>
            {shown.map(({ heading, kind }) => (
              <th scope="col" class={kind}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr>
              {shown.map((column) => (
                <td class={column.kind}>{column.cell(row)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** A column for each of `names` in which some row has something. */
export function measureColumns<Row extends { readonly tally: Tally }>(
  rows: readonly Row[],
  names: readonly MeasureName[],
): Column<Row>[] {
  return names
    .filter((name) => rows.some(({ tally }) => measureOf(name, tally) > 0))
    .map((name) => ({
      heading: MEASURES[name].label,
      kind: 'number',
      cell: ({ tally }) => <Amount value={measureOf(name, tally)} unit={MEASURES[name].unit} />,
    }));
}

interface PagerProps {
  readonly total: number;
  readonly offset: number;
  readonly length: number;
  readonly onMove: (offset: number) => void;
}

export function Pager({ total, offset, length, onMove }: PagerProps): VNode | null {
  if (total <= length && offset === 0) return null;
  return (
    <span class="pager">
      {formatCount(offset + 1)}–{formatCount(Math.min(total, offset + length))} of {formatCount(total)}
      <button aria-label="Previous page" disabled={offset === 0} onClick={() => onMove(Math.max(0, offset - length))}>
        ‹
      </button>
      <button aria-label="Next page" disabled={offset + length >= total} onClick={() => onMove(offset + length)}>
        ›
      </button>
    </span>
  );
}
