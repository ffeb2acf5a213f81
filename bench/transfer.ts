/** A shuffle of large byte arrays between two workers, against the stream that it is built on. */
import { MASTERS, submit } from './engines.js';
import { measure, median } from './measure.js';
import { checkAnswers, type Benchmark, type Row } from './row.js';

export const byteShuffle: Benchmark = async ({ quick, runs }) => {
  const mib = quick ? 64 : 1024;
  const ours = await measure(submit('byte-shuffle.ts', [mib, runs], MASTERS.cluster));
  checkAnswers('The shuffle', ours.answers, { bytes: mib * 2 ** 20, remoteMib: mib / 2 });
  const bare = await measure(submit('bare-grpc.ts', [mib, 1 + runs]));
  checkAnswers('The bare stream', bare.answers, mib * 2 ** 20);
  const stream = bare.seconds.slice(1);
  const row = (subject: string, pass: number, meaning: string, share: number): Row => {
    const seconds = ours.seconds.filter((_, index) => index % 2 === pass);
    const value = (share * median(stream)) / median(seconds);
    return { workload: 'byte arrays', subject, seconds, ratio: { meaning, value, atLeast: 0.7 } };
  };
  return [
    { workload: 'byte arrays', subject: 'bare grpc-js', seconds: stream },
    row('write and read', 0, "all its bytes a second, over the stream's", 1),
    row('read alone', 1, "the half that crosses, in bytes a second over the stream's", 0.5),
  ];
};
