/** Reads the parts of a request, and refuses one that makes no sense with a line that says why. */
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { parseWhole, within } from '../core/settings/units.js';
import type { AppStatus } from './status/app-status.js';
import type { JobStatus, StageStatus } from './status/work.js';

export function refuse(status: 400 | 404, message: string): never {
  throw new HTTPException(status, { message: `${message}\n` });
}

export function wholeQuery(context: Context, name: string, fallback: number, max = Number.MAX_SAFE_INTEGER): number {
  const text = context.req.query(name);
  if (text === undefined) return fallback;
  return within(parseWhole(text), 0, max) ?? refuse(400, `${name} must be a whole number from 0 to ${max}.`);
}

/** The values of a parameter that may be repeated, spelt as in `choices`. Letter case does not matter. */
export function choicesQuery<T extends string>(context: Context, name: string, choices: readonly T[]): T[] {
  return (context.req.queries(name) ?? []).map(
    (given) =>
      choices.find((choice) => choice.toLowerCase() === given.toLowerCase()) ??
      refuse(400, `${name} must be one of ${[...new Set(choices)].join(', ')}.`),
  );
}

export function jobOf({ work }: AppStatus, id: string): JobStatus {
  return (
    work.jobs.get(parseWhole(id) ?? -1) ??
    refuse(404, `There is no job ${id}, or it is older than spark.ui.retainedJobs keeps.`)
  );
}

export function stageOf({ work }: AppStatus, id: string): StageStatus {
  return (
    work.stages.get(parseWhole(id) ?? -1) ??
    refuse(404, `There is no stage ${id}, or it is older than spark.ui.retainedStages keeps.`)
  );
}
