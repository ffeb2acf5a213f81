/** Describes what a task threw well enough for the driver to make it again, with its class and its fields. */
import { isObjectLike } from '../../core/closures/modules.js';
import { encodeRecords } from '../../core/codec/frames.js';
import type { ClassTable } from '../../core/codec/graph-format.js';
import { attempt } from '../../core/errors.js';
import type { ErrorReport } from '../../core/protocol.js';
import { CAUSES_MAX, reportOf } from '../error-report.js';

const FIELDS_MAX = 100;
const PRUNING_DEPTH_MAX = 2;
const FIELD_BYTES_MAX = 1024 * 1024;
const STANDARD_ERROR = /^((Eval|Range|Reference|Syntax|Type|URI|Aggregate|Assertion|Firesteel)?Error|DOMException)$/;

export function fullReportOf(thrown: unknown, classes: ClassTable, depth = 0): ErrorReport {
  const detailsOf = (value: unknown, level: number): Partial<ErrorReport> =>
    value instanceof Error
      ? { original: originalOf(value, classes, level) }
      : { value: isObjectLike(value) ? encoded(value, classes) : undefined };
  return reportOf(thrown, detailsOf, depth);
}

function originalOf(error: Error, classes: ClassTable, depth: number): ErrorReport['original'] {
  const types: string[] = [];
  for (let link: unknown = Object.getPrototypeOf(error); isObjectLike(link); link = Object.getPrototypeOf(link)) {
    const name = link.constructor?.name ?? '';
    const isStandard =
      STANDARD_ERROR.test(name) && (Reflect.get(globalThis, name) ?? link.constructor) === link.constructor;
    types.push(...(isStandard ? [name] : attempt(() => classes.idOf(link))));
  }
  const inner =
    error instanceof AggregateError && Array.isArray(error.errors) && depth < CAUSES_MAX
      ? (error.errors as unknown[])
      : undefined;
  // A cause that is an error has a report of its own.
  const keys = Object.getOwnPropertyNames(error).filter(
    (key) =>
      !/^(stack|message)$/.test(key) &&
      !(key === 'errors' && inner) &&
      !(key === 'cause' && error.cause instanceof Error),
  );
  const fields = keys
    .slice(0, FIELDS_MAX)
    .flatMap((key) =>
      attempt(() => encoded(pruned(Reflect.get(error, key), classes, PRUNING_DEPTH_MAX), classes)).flatMap((bytes) =>
        bytes ? [[key, Object.prototype.propertyIsEnumerable.call(error, key), bytes] as const] : [],
      ),
    );
  return { types, fields, errors: inner?.slice(0, FIELDS_MAX).map((each) => fullReportOf(each, classes, depth + 1)) };
}

/** An object without the members that cannot travel, so that an HTTP response still has its status. */
function pruned(value: unknown, classes: ClassTable, depth: number): unknown {
  const isRecord = isObjectLike(value) && Object.prototype.toString.call(value) === '[object Object]';
  if (!isRecord || depth === 0 || encoded(value, classes)) return value;
  const members = Object.entries(value)
    .slice(0, FIELDS_MAX)
    .map(([key, member]) => [key, pruned(member, classes, depth - 1)]);
  return Object.fromEntries(members.filter(([, member]) => encoded(member, classes)));
}

/** Undefined for what cannot be a record, or is too large. */
function encoded(value: unknown, classes: ClassTable): Uint8Array | undefined {
  const [bytes] = attempt(() => encodeRecords([value], classes));
  return bytes && bytes.length <= FIELD_BYTES_MAX ? new Uint8Array(bytes) : undefined;
}
