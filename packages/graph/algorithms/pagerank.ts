import type { JobScope } from '../../core/driver/jobs.js';
import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import type { GraphData } from '../storage/plans.js';
import { iterate } from '../supersteps/iterate.js';
import type { PageRankOptions, VertexId } from '../types.js';
import { RankActor, type RankOrder, type RankProgram } from './pagerank-actor.js';

export interface RankRequest extends PageRankOptions {
  readonly until: { readonly rounds: number } | { readonly tolerance: number };
  readonly resetProb: number;
  readonly source?: VertexId;
}

export async function ranked(data: GraphData, request: RankRequest, scope: JobScope): Promise<GraphData> {
  const { until, resetProb, source, spreadSinks = false, onRound } = request;
  const rounds = 'rounds' in until ? checkInteger(until.rounds, 'The number of iterations', 1) : Infinity;
  const tolerance = 'tolerance' in until ? until.tolerance : undefined;
  if ('tolerance' in until)
    checkArgument(
      Number.isFinite(tolerance) && until.tolerance >= 0,
      'The tolerance',
      'a number of at least 0',
      tolerance,
    );
  checkArgument(
    Number.isFinite(resetProb) && resetProb > 0 && resetProb <= 1,
    'resetProb',
    'above 0 and at most 1',
    resetProb,
  );

  const isOneStep = data.topology.placement === 'WithSource';
  const vertexValues = await iterate<RankProgram, RankOrder>(data, scope, onRound, {
    name: 'pageRank',
    actor: RankActor,
    program: { resetProb, tolerance, source, isOneStep },
    readsAttributes: false,
    first: { phase: 'vertices', round: 0, spread: 0, scale: 1 },
    next(order, [senders, totalRank, fromSinks, vertexCount]) {
      const { phase, round } = order;
      if (phase === 'edges') return { ...order, phase: 'vertices', round: round + 1 };
      const recipients = source === undefined ? vertexCount : 1;
      if (round === rounds || senders === 0) return { ...order, phase: 'done', scale: recipients / totalRank };
      const spread = spreadSinks ? fromSinks / recipients : 0;
      return isOneStep ? { ...order, round: round + 1, spread } : { ...order, phase: 'edges', spread };
    },
  });
  return { ...data, vertexValues };
}
