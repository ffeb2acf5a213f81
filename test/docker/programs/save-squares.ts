import { Context } from 'firesteel';

const sc = await Context.create();
await sc
  .range(1, 5, 1, 4)
  .map((n: number) => n * n)
  .saveAsTextFile(process.argv[2]);
await sc.stop();
