import { emptyMetrics } from '../../../packages/core/protocol.js';
import { AppStatus } from '../../../packages/ui/status/app-status.js';

export const START = {
  ...{ type: 'applicationStart', time: 1_700_000_000_000, applicationId: 'app-1', name: 'made up', user: 'ada' },
  ...{ master: 'local', host: 'here', firesteelVersion: '0.1.0', nodeVersion: '20', platform: 'linux', settings: [] },
};

export const rdd = (id: number, parentIds: number[] = [], more = {}) => ({
  ...{ id, operation: 'map', site: `app.ts:${id}`, numPartitions: 4, parentIds },
  ...more,
});

/** Makes up the records of an application with one executor of two cores. */
export class Story {
  readonly records: any[] = [START];
  time = START.time;
  private jobs = 0;
  private stages = 0;
  private tasks = 0;

  constructor() {
    this.add({
      type: 'executorAdded',
      executorId: '0',
      worker: 'local',
      cores: 2,
      memoryBytes: 1e9,
      cacheBytesMax: 3e8,
    });
  }

  add(record: object) {
    this.records.push({ ...record, time: this.time });
  }

  /** A job of one stage, with a task for each of `tasks`, which run one after another. */
  job(tasks: object[], rdds = [rdd(1000 + this.jobs, [], { numPartitions: tasks.length })]) {
    const [jobId, stageId, name, numTasks] = [this.jobs++, this.stages++, `map at ${rdds[0].site}`, tasks.length];
    this.add({ type: 'jobStart', jobId, name: 'count at app.ts:9' });
    this.add({
      type: 'stagePlanned',
      stageId,
      jobId,
      name,
      numTasks,
      sink: 'count',
      isSkipped: false,
      rdds,
      rddsOmitted: 0,
      inputs: [],
    });
    this.add({ type: 'stageStart', stageId, jobId, name, numTasks });
    tasks.forEach((given, partition) => {
      const task = { taskId: this.tasks++, stageId, partition, attempt: 0, executorId: '0', worker: 'local' };
      const metrics = { ...emptyMetrics(), runTimeMs: 1, ...given };
      this.add({ type: 'taskStart', ...task });
      this.time += metrics.runTimeMs;
      this.add({ type: 'taskEnd', ...task, status: 'succeeded', metrics });
    });
    this.add({ type: 'stageEnd', stageId, succeeded: true });
    this.add({ type: 'jobEnd', jobId });
    return this;
  }

  status(retention = { jobs: 1000, stages: 1000, tasks: 200_000 }) {
    const status = new AppStatus(START as any, retention);
    for (const record of this.records) status.apply(record);
    return status;
  }
}
