/** The programs that a worker runs for `submit --deploy-mode cluster`. Each is an ordinary submit, with its output in a file. */
import type { ChildProcess } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../core/errors.js';
import { localFiles } from '../../core/files/file-system.js';
import type { Logger } from '../daemon-log.js';
import { sendSettings, signalGroup, spawnNode } from '../hosting/child.js';
import type { Security } from '../security.js';
import { OUTPUT_CHARACTERS_MAX, type Message, type Program, type WORKER_REPORT } from '../transport/messages.js';

export interface DeployedLaunch {
  readonly program: Program;
  readonly security: Security;
}

type Exit = Extract<Message<typeof WORKER_REPORT>, { kind: 'programExited' }>;

export class Programs {
  /** Exits that the master has not confirmed. A restarted master is told again. */
  readonly unconfirmed = new Map<string, Exit>();
  private readonly running = new Map<string, { child: ChildProcess; exited: Promise<void> }>();

  constructor(
    private readonly options: { readonly scratchRoot: string; readonly security: Security; readonly master: string },
    private readonly log: Logger,
    private readonly report: (exit: Exit) => void,
  ) {}

  get ids(): string[] {
    return [...this.running.keys(), ...this.unconfirmed.keys()];
  }

  start(submissionId: string, program: Program, address: string): void {
    if (this.running.has(submissionId)) return;
    const { scratchRoot, security, master } = this.options;
    const logFile = join(scratchRoot, `firesteel-${submissionId}.log`);
    try {
      for (const path of [program.file, program.workingFolder]) {
        if (!existsSync(path))
          throw new Error(
            `Worker ${address} does not see ${path}. In cluster mode it must be on a mount that all workers share.`,
          );
      }
      mkdirSync(scratchRoot, { recursive: true });
      const output = openSync(logFile, 'a', 0o600);
      const child = spawnNode('deployed', { stdio: ['pipe', output, output], cwd: program.workingFolder });
      closeSync(output);
      const conf = { ...program.conf, 'spark.master': `spark://${master}` };
      sendSettings(child, { program: { ...program, conf }, security } satisfies DeployedLaunch);
      const exited = new Promise<void>((resolve) => {
        const finish = (exitCode: number, text: string): void => {
          signalGroup(child, 'SIGKILL');
          // One that the master has ended is no longer listed, and needs no report.
          if (this.running.get(submissionId)?.child === child) this.finish(submissionId, exitCode, text);
          resolve();
        };
        child.on('error', (error) => finish(1, error.message));
        child.on('exit', (code, signal) =>
          finish(code ?? 128 + constants.signals[signal ?? 'SIGKILL'], tailOf(logFile)),
        );
      });
      this.running.set(submissionId, { child, exited });
      this.log.info({ submissionId, programPid: child.pid, logFile }, 'program started');
    } catch (error) {
      this.finish(submissionId, 1, messageOf(error));
    }
  }

  async end(submissionId: string): Promise<void> {
    const running = this.running.get(submissionId);
    this.running.delete(submissionId);
    this.unconfirmed.delete(submissionId);
    running?.child.stdin?.end();
    await running?.exited;
  }

  private finish(submissionId: string, exitCode: number, output: string): void {
    const exit = { kind: 'programExited', submissionId, exitCode, output } as const;
    this.running.delete(submissionId);
    this.unconfirmed.set(submissionId, exit);
    this.log.info({ submissionId, exitCode }, 'program ended');
    this.report(exit);
  }
}

function tailOf(path: string): string {
  const size = localFiles.status(path)?.size;
  if (size === undefined) return '';
  const bytes = Buffer.alloc(Math.min(size, OUTPUT_CHARACTERS_MAX));
  const file = localFiles.open(path);
  file.read(bytes, size - bytes.length);
  file.close();
  return bytes.toString();
}
