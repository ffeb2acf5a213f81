/** Runs the taxi example as it is, and prints its result as the harness reads it. */
const print = console.log;
console.log = (line: string) => {
  const { phases, ...answer } = JSON.parse(line) as { phases: { seconds: number }[] };
  const seconds = phases.reduce((total, phase) => total + phase.seconds, 0);
  print(`RESULT ${JSON.stringify({ answers: [{ ...answer, phases }], seconds: [seconds] })}`);
};
await import('../../examples/taxi.js');

export {};
