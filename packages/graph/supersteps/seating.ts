import type { Thread } from '../../core/plan/node.js';

export interface Seats {
  readonly thread: Thread;
  readonly partitions: number[];
}

/** Shares partitions evenly among threads, each where its edges are cached if there is room. Idle threads are left out. */
export function seat(
  executors: readonly { id: string; cores: number }[],
  holders: readonly (readonly string[])[],
): Seats[] {
  const hosts = executors.flatMap(({ id, cores }) =>
    Array.from({ length: cores }, (_, index): Seats => ({ thread: { executorId: id, index }, partitions: [] })),
  );
  const most = Math.ceil(holders.length / hosts.length);
  const emptiest = (among: readonly Seats[]): Seats | undefined =>
    among.reduce<Seats | undefined>(
      (best, host) => (best && best.partitions.length <= host.partitions.length ? best : host),
      undefined,
    );
  const displaced: number[] = [];
  for (const [partition, ids] of holders.entries()) {
    const near = emptiest(hosts.filter(({ thread }) => ids.includes(thread.executorId)));
    (near && near.partitions.length < most ? near.partitions : displaced).push(partition);
  }
  for (const partition of displaced) emptiest(hosts)?.partitions.push(partition);
  return hosts.filter(({ partitions }) => partitions.length > 0);
}
