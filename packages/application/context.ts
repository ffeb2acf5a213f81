import { tmpdir } from 'node:os';
import { basename, resolve } from 'node:path';
import { BaseContext } from '../core/context.js';
import type { Backend } from '../core/driver/backend.js';
import { Driver } from '../core/driver/driver.js';
import { surroundings } from '../core/driver/surroundings.js';
import { checkArgument, checkOptionNames } from '../core/rdd/arguments.js';
import { guardMethods } from '../core/rdd/calls.js';
import { Engine } from '../core/rdd/engine.js';
import { any } from '../core/rdd/kinds.js';
import { CONTEXT_SIGNATURES } from '../core/rdd/signatures.js';
import { executorVariables, inheritedConf, stopHooks } from '../core/settings/environment.js';
import { resolveSettings, type Conf } from '../core/settings/resolve.js';
import type { Settings } from '../core/settings/schema.js';
import { ClusterBackend } from '../cluster/driver/cluster-backend.js';
import { LocalBackend } from '../cluster/driver/local-backend.js';
import { startLocalCluster } from '../cluster/driver/local-cluster.js';
import type { Listing } from '../cluster/driver/network-protocol.js';
import { loadSecurity, securityOptionsOf, type Security } from '../cluster/security.js';
import { userName } from '../ui/live/introduction.js';
import { Monitor } from '../ui/live/monitor.js';

/** Each option overrules what `firesteel submit` was given. */
export interface ContextOptions {
  appName?: string;
  /** `local[N]`, `local[*]` (the default), `local-cluster[workers,cores,MiB]` or `spark://host:port`. */
  master?: string;
  /** Settings by key, such as `{ 'spark.executor.memory': '2g' }`. */
  conf?: Readonly<Record<string, string | number | boolean>>;
}

/** An application's connection to its executors, and the source of its RDDs. */
export class Context extends BaseContext {
  private static latest: Promise<Context> | undefined;

  static async create(options: ContextOptions = {}): Promise<Context> {
    return (Context.latest = Context.start(options));
  }

  /** The context that was created last, or a new one if that has stopped. */
  static async getOrCreate(options?: ContextOptions): Promise<Context> {
    if (options !== undefined) confFor(options);
    const { latest } = Context;
    const existing = await latest?.catch(() => undefined);
    if (existing && !existing.isStopped) return existing;
    return Context.latest === latest ? Context.create(options) : Context.getOrCreate(options);
  }

  private static async start(options: ContextOptions): Promise<Context> {
    const conf = confFor(options);
    const startTime = Date.now();
    const { settings, warnings } = resolveSettings(conf);
    const listing = async (): Promise<Listing> => ({
      name: conf['spark.app.name'],
      user: userName(),
      pageUrl: (await monitor.opened) ?? '',
    });
    const fixed = executorVariables(conf);
    const security =
      settings['spark.master'].kind === 'standalone' ? loadSecurity(securityOptionsOf(settings)) : undefined;
    const secret = security?.secret ?? process.env.FIRESTEEL_SECRET?.trim();
    const isSecret = (value: string): boolean => !!secret && value.includes(secret);
    const backend = backendFor(listing, settings, fixed, security ?? {});
    const driver = new Driver(settings, backend, { fixed, isInherited: !security, isSecret });
    let monitor: Monitor;
    stopAtExit(driver);
    try {
      monitor = new Monitor(driver, conf);
      for (const warning of warnings) driver.log.write('warn', warning);
      const [pageUrl] = await Promise.all([monitor.opened, driver.start()]);
      monitor.begin(pageUrl);
      const context = new Context(new Engine(driver), conf, pageUrl, monitor.status, startTime);
      for (const file of settings['spark.files']) context.addFile(file);
      return context;
    } catch (error) {
      await driver.stop();
      throw error;
    }
  }
}

guardMethods(Context, { create: { 'options?': any }, getOrCreate: { 'options?': any } });
guardMethods(Context.prototype, CONTEXT_SIGNATURES, ({ engine }) => engine);

function confFor(options: ContextOptions): Conf {
  checkOptionNames('Context.create', options, ['appName', 'master', 'conf']);
  const { appName, master, conf = {} } = options;
  const isPlain = typeof conf === 'object' && conf !== null && !(Symbol.iterator in conf);
  checkArgument(isPlain, 'conf', "an object such as { 'spark.executor.memory': '2g' }", conf);
  const given = Object.entries({
    ...conf,
    'spark.app.name': appName ?? conf['spark.app.name'],
    'spark.master': master ?? conf['spark.master'],
  });
  return {
    'spark.app.name': basename(process.argv[1] ?? '') || 'firesteel',
    ...inheritedConf(process.env),
    ...Object.fromEntries(given.flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]]))),
  };
}

function backendFor(
  listing: () => Promise<Listing>,
  settings: Settings,
  variables: Record<string, string>,
  security: Security,
): Backend {
  const master = settings['spark.master'];
  switch (master.kind) {
    case 'local':
      return new LocalBackend(master.cores, settings, variables);
    case 'local-cluster': {
      const { workers, cores, memoryBytes } = master;
      const scratchRoot = resolve(settings['spark.local.dir'] ?? tmpdir());
      const timeoutMs = settings['spark.network.timeout'];
      return new ClusterBackend(
        listing,
        settings,
        () => variables,
        () => startLocalCluster({ workers, cores, memoryBytes, scratchRoot, timeoutMs }),
      );
    }
    case 'standalone':
      return new ClusterBackend(
        listing,
        settings,
        () => ({ ...surroundings(variables), ...variables }),
        () => Promise.resolve({ address: master.address, security }),
      );
  }
}

let isWatchingExit = false;

/** A program that forgets to stop its context runs out of things to do, and then this stops it. */
function stopAtExit(driver: Driver): void {
  const hooks = stopHooks();
  const hook = (): Promise<void> => driver.stop();
  hooks.add(hook);
  driver.onStop = () => hooks.delete(hook);
  if (!isWatchingExit) process.on('beforeExit', () => hooks.forEach((stop) => void stop()));
  isWatchingExit = true;
}
