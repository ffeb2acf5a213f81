import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import type { Hono } from 'hono';
import type { Logger } from '../../cluster/daemon-log.js';
import { availableCores, availableMemory } from '../../core/machine/resources.js';
import { loadSecurity, type Security, type SecurityOptions } from '../../cluster/security.js';
import type { ClusterStatus } from '../../cluster/transport/messages.js';
import { FiresteelError, messageOf } from '../../core/errors.js';
import { CORES_MAX, MEMORY_PER_CORE_MIN } from '../../core/limits.js';
import { DEFAULT_MASTER_PORT } from '../../core/settings/master-url.js';
import { GIB } from '../../core/settings/units.js';
import { masterAddress, memorySize, time, wholeNumber, withSecurityOptions } from '../options.js';

const DEFAULT_WEBUI_PORT = 8080;

interface DaemonFlags extends SecurityOptions {
  readonly host: string;
  readonly port: number;
  readonly insecure: boolean;
  readonly logLevel: 'debug' | 'info' | 'warn' | 'error' | 'silent';
}

interface MasterFlags extends DaemonFlags {
  readonly stateDir?: string;
  readonly webuiPort?: number;
}

interface WorkerFlags extends DaemonFlags {
  readonly cores?: number;
  readonly memory?: number;
  readonly workDir: string;
  readonly advertiseHost?: string;
  readonly timeout: number;
  readonly connectTimeout: number;
  readonly drainTimeout: number;
}

export function addDaemonCommands(program: Command): void {
  const master = withListenOptions(program.command('master'), DEFAULT_MASTER_PORT)
    .description('Run a master, which shares its workers out among applications.')
    .option(
      '--webui-port <port>',
      `the web page's port, or the next free one; 0 takes any (default: ${DEFAULT_WEBUI_PORT})`,
      wholeNumber(0, 65_535),
    )
    .option('--state-dir <folder>', 'keep state here, and recover it after a restart');
  withSecurityOptions(master, 'daemon').action(runMaster);

  const seconds = (flag: string, description: string, minMs: number, fallback: number): Option =>
    new Option(`${flag} <time>`, description).argParser(time(minMs)).default(fallback * 1000, `${fallback}s`);
  const worker = withListenOptions(program.command('worker'), 0)
    .description("Run a worker, which offers this machine's cores to a master.")
    .argument('<master>', "the master's URL, spark://host:port", masterAddress)
    .option('-c, --cores <n>', "cores to offer (default: all, within its container's limit)", wholeNumber(1, CORES_MAX))
    .option(
      '-m, --memory <size>',
      'memory to offer, such as 4g (default: all but 1g, and at least half)',
      memorySize(MEMORY_PER_CORE_MIN),
    )
    .option('-d, --work-dir <folder>', 'where scratch files go', tmpdir())
    .option(
      '--advertise-host <host>',
      'where others reach it (default: --host, or its address on the way to the master)',
    )
    .addOption(seconds('--timeout', 'silence after which it and the master give each other up', 500, 10))
    .addOption(seconds('--connect-timeout', 'how long to look for the master at the start', 0, 10))
    .addOption(seconds('--drain-timeout', 'how long to go on serving running jobs after SIGTERM', 0, 30));
  withSecurityOptions(worker, 'daemon').action(runWorker);
}

function withListenOptions(command: Command, port: number): Command {
  return command
    .option('--host <host>', 'the address to listen on; beyond loopback it needs a secret', '127.0.0.1')
    .option('-p, --port <port>', 'the port to listen on; 0 takes any free one', wholeNumber(0, 65_535), port)
    .addOption(
      new Option('--log-level <level>', 'what to log')
        .choices(['debug', 'info', 'warn', 'error', 'silent'])
        .default('info'),
    );
}

async function runMaster(flags: MasterFlags): Promise<void> {
  const [{ MasterDaemon }, { daemonLog }] = await Promise.all([
    import('../../cluster/master/daemon.js'),
    import('../../cluster/daemon-log.js'),
  ]);
  const { host, port, insecure, stateDir: stateFolder } = flags;
  const security = loadSecurity(flags);
  const log = daemonLog('master', flags.logLevel);
  const master = new MasterDaemon({ host, port, insecure, stateFolder, security }, log);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (master.stop(), process.exit(0)));
  // The master goes first: it refuses a host beyond loopback that has no secret, for the page as well.
  const url = `spark://${await master.start()}`;
  await serveMasterPage(url, () => master.status(), { ...flags, security }, log);
  process.stdout.write(`${url}\n`);
}

/** Only a port that was asked for can keep the master from starting. */
async function serveMasterPage(
  url: string,
  status: () => ClusterStatus,
  { host, webuiPort, security, insecure }: MasterFlags & { readonly security: Security },
  log: Logger,
): Promise<void> {
  const { servePages } = await import('../../ui/server.js');
  const loadPages = async (): Promise<Hono> => (await import('../../ui/master/routes.js')).masterRoutes(url, status);
  const options = {
    host,
    port: webuiPort ?? DEFAULT_WEBUI_PORT,
    takesAnyPort: webuiPort === undefined,
    security,
    insecure,
  };
  try {
    log.info({ url: await servePages(loadPages, options) }, 'web page');
  } catch (error) {
    if (webuiPort === undefined) return log.warn({ reason: messageOf(error) }, 'no web page');
    throw new FiresteelError(`Cannot serve the web page: ${messageOf(error)}. Choose another --webui-port.`);
  }
}

async function runWorker(master: string, flags: WorkerFlags): Promise<void> {
  const [{ WorkerDaemon }, { daemonLog }] = await Promise.all([
    import('../../cluster/worker/daemon.js'),
    import('../../cluster/daemon-log.js'),
  ]);
  const { host, port, insecure, advertiseHost } = flags;
  const worker = new WorkerDaemon(
    {
      ...{ master, host, port, insecure, advertiseHost },
      cores: flags.cores ?? availableCores(),
      memoryBytes: flags.memory ?? Math.floor(Math.max(availableMemory() - GIB, availableMemory() / 2)),
      scratchRoot: resolve(flags.workDir),
      timeoutMs: flags.timeout,
      patienceMs: flags.connectTimeout,
      drainTimeoutMs: flags.drainTimeout,
      security: loadSecurity(flags),
    },
    daemonLog('worker', flags.logLevel),
  );
  process.on('SIGTERM', () => void worker.drain().then(() => process.exit(0)));
  for (const signal of ['SIGINT', 'SIGHUP']) process.on(signal, () => void worker.stop().then(() => process.exit(0)));
  try {
    process.stdout.write(`${await worker.start()}\n`);
    await worker.membership;
  } catch (error) {
    await worker.stop();
    throw error;
  }
}
