// Runs a function on the driver and in tasks, and prints one line of JSON for each comparison.
import { inspect, isDeepStrictEqual } from 'node:util';
import { Context } from 'firesteel';

export interface Checks {
  sc: Context;
  /** The job must give what `expected` is, with no warning. */
  job(name: string, expected: unknown, run: () => Promise<unknown>): Promise<void>;
  /** Tasks must give what the driver does, with no warning. */
  same<T>(name: string, input: T, f: (input: T) => unknown): Promise<void>;
  /** The job must be refused, or draw a warning, in words that match. */
  told(name: string, words: RegExp, run: () => unknown): Promise<void>;
}

export function run(program: (checks: Checks) => Promise<void>) {
  const warnings: string[] = [];
  const write = process.stderr.write.bind(process.stderr);
  process.stderr.write = (text) =>
    /^firesteel warn: (?!Waiting)/.test(String(text)) ? warnings.push(String(text)) > 0 : write(text);
  const report = (name: string, problem: string | false) =>
    console.log(JSON.stringify({ name, problem: problem || undefined }));

  void Context.create({ master: process.argv[2] ?? 'local[2]', conf: { 'spark.ui.enabled': false } }).then(
    async (sc) => {
      const job: Checks['job'] = async (name, expected, work) => {
        const actual = await (async () => work())().catch((error) => error);
        const said = warnings.splice(0).join('');
        report(name, said || (!isDeepStrictEqual(actual, expected) && `${inspect(actual)}, not ${inspect(expected)}`));
      };
      await program({
        sc,
        job,
        async same(name, input, f) {
          const expected = await f(input);
          await job(name, [expected, expected], () => sc.parallelize([input, input], 2).map(f).collect());
        },
        async told(name, words, work) {
          const refusal = await (async () => work())().then(
            () => '',
            (error) => error.message,
          );
          const said = warnings.splice(0).join('') + refusal;
          report(name, !words.test(said) && `it said: ${said}`);
        },
      });
      await sc.stop();
      report('the end', warnings.join(''));
    },
  );
}
