import type { Reporter, TestModule } from 'vitest/node';

/** CI has everything that a test can need, so a skip there hides a broken set-up. */
export default class NoSkipsInCi implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]) {
    const skipped = modules.flatMap((module) => [...module.children.allTests('skipped')]);
    if (!process.env.CI || skipped.length === 0) return;
    console.error(`Tests must not be skipped under CI:\n${skipped.map(({ fullName }) => `  ${fullName}`).join('\n')}`);
    process.exitCode = 1;
  }
}
