/** Times the phases of a program, and counts the tasks and the shuffling of each. */
import type { Context } from 'firesteel';

export interface Phase {
  readonly name: string;
  seconds: number;
  tasks: number;
  shuffleBytes: number;
}

export class Phases {
  readonly all: Phase[] = [];

  constructor(private readonly sc: Context) {}

  async run<T>(name: string, work: () => Promise<T>): Promise<T> {
    const phase: Phase = { name, seconds: 0, tasks: 0, shuffleBytes: 0 };
    const start = performance.now();
    const stopListening = this.sc.addListener((event) => {
      if (event.type !== 'taskEnd') return;
      phase.tasks++;
      phase.shuffleBytes += event.metrics.shuffleBytesWritten;
    });
    this.sc.setJobDescription(name);
    const result = await work().finally(stopListening);
    phase.seconds = Math.round(performance.now() - start) / 1000;
    this.all.push(phase);
    console.error(`Finished ${name} in ${phase.seconds.toFixed(2)} s.`);
    return result;
  }

  toString(): string {
    const line = (...[name, ...cells]: string[]): string =>
      name.padEnd(10) + cells.map((cell) => cell.padStart(15)).join('');
    const rows = this.all.map(({ name, seconds, tasks, shuffleBytes }) =>
      line(name, seconds.toFixed(2), String(tasks), shuffleBytes.toLocaleString('en-US')),
    );
    return [line('Phase', 'Seconds', 'Tasks', 'Shuffle bytes'), ...rows].join('\n');
  }
}
