import { resolve } from 'node:path';
import type { Command } from 'commander';
import { loadSecurity, type SecurityOptions } from '../../cluster/security.js';
import { FiresteelError, messageOf } from '../../core/errors.js';
import { localFiles, plainPath } from '../../core/files/file-system.js';
import { wholeNumber, withSecurityOptions } from '../options.js';

const DEFAULT_PORT = 18_080;

/** More than a running application keeps: this process has nothing else to do with its memory. */
const RETENTION = { jobs: 10_000, stages: 10_000, tasks: 1_000_000 };

interface HistoryFlags extends SecurityOptions {
  readonly host: string;
  readonly port?: number;
  readonly insecure: boolean;
}

export function addHistoryCommand(program: Command): void {
  const history = program
    .command('history')
    .description('Serve the pages and REST API of past applications, from their event logs.')
    .argument('[folder]', 'what spark.eventLog.dir was', 'spark-events')
    .option('--host <host>', 'the address to listen on; beyond loopback it needs a secret', '127.0.0.1')
    .option(
      '-p, --port <port>',
      `the port, or the next free one; 0 takes any (default: ${DEFAULT_PORT})`,
      wholeNumber(0, 65_535),
    );
  withSecurityOptions(history, 'server').action(serveHistory);
}

async function serveHistory(given: string, flags: HistoryFlags): Promise<void> {
  const folder = resolve(plainPath(given));
  const kind = localFiles.status(folder)?.kind;
  if (kind === 'file') throw new FiresteelError(`${folder} is a file. Give the folder that holds it.`);
  if (kind === undefined)
    throw new FiresteelError(
      `There is no folder ${folder}. Give the spark.eventLog.dir of applications that ran with spark.eventLog.enabled=true.`,
    );
  const [{ servePages }, { Archive }, { historyRoutes }] = await Promise.all([
    import('../../ui/server.js'),
    import('../../ui/history/archive.js'),
    import('../../ui/history/routes.js'),
  ]);
  const { host, port = DEFAULT_PORT, insecure } = flags;
  const options = { host, port, takesAnyPort: flags.port === undefined, security: loadSecurity(flags), insecure };
  const url = await servePages(() => Promise.resolve(historyRoutes(new Archive(folder, RETENTION))), options).catch(
    (error: unknown) => {
      throw new FiresteelError(`Cannot serve the history: ${messageOf(error)}. Check --host and --port.`);
    },
  );
  // Pages never hold a process open by themselves.
  setInterval(() => undefined, 60_000);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(0));
  process.stdout.write(`${url}\n`);
}
