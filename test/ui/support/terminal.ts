import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { onTestFinished, type TestContext } from 'vitest';
import { tempFolder } from '../../support/files.js';
import { eventually, FIRESTEEL } from '../../support/processes.js';

/** Runs a command in a real terminal, which a tmux server of the test's own provides. */
export function inTerminal(context: TestContext, args: string[], cwd: string) {
  context.skip(spawnSync('tmux', ['-V']).error !== undefined, 'needs tmux');
  const socket = join(tempFolder(), 'tmux');
  const env = { PATH: process.env.PATH, HOME: cwd, LANG: 'C.UTF-8' };
  const tmux = (...command: string[]) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', socket, ...command], { env, encoding: 'utf8' });
  // The shell outlives Ctrl-C and the command, so that the last screen can be read.
  const script = 'trap : INT; "$@"; echo "exit $?"; read _';
  tmux(
    'new-session',
    '-d',
    '-x',
    '120',
    '-y',
    '100',
    '-c',
    cwd,
    'sh',
    '-c',
    script,
    'sh',
    process.execPath,
    FIRESTEEL,
    ...args,
  );
  onTestFinished(() => void tmux('kill-server'));
  const screen = () => tmux('capture-pane', '-p', '-J').replace(/ +$/gm, '').trimEnd();
  return {
    screen,
    press: (key: string) => void tmux('send-keys', key),
    /** tmux would take a semicolon at the end of an argument for its own, so the text goes by its input. */
    type(text: string) {
      execFileSync('tmux', ['-S', socket, 'load-buffer', '-'], { env, input: text });
      tmux('paste-buffer');
    },
    shows: (pattern: RegExp) =>
      eventually(() => pattern.exec(screen()), `${pattern}`).catch((error) => {
        throw new Error(`${error.message} The screen was:\n${screen()}`);
      }),
  };
}
