/** The cluster's secret and TLS material, as every process finds them. */
import { readFileSync } from 'node:fs';
import { FiresteelError, messageOf } from '../core/errors.js';
import type { Settings } from '../core/settings/schema.js';

const SECRET_LENGTH_MIN = 8;

export interface Security {
  readonly secret?: string;
  /** PEM text. A process that only dials needs just `ca`. */
  readonly tls?: { readonly ca: string; readonly cert?: string; readonly key?: string; readonly serverName?: string };
}

export interface SecurityOptions {
  readonly secretFile?: string;
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly tlsServerName?: string;
}

export function securityOptionsOf(settings: Settings): SecurityOptions {
  return {
    secretFile: settings['firesteel.secretFile'],
    tlsCa: settings['firesteel.tls.ca'],
    tlsServerName: settings['firesteel.tls.serverName'],
  };
}

/** Options come before the environment's variables. */
export function loadSecurity(options: SecurityOptions, environment: NodeJS.ProcessEnv = process.env): Security {
  const variable = (name: string): string | undefined => environment[`FIRESTEEL_${name}`] || undefined;
  const given = options.secretFile === undefined ? variable('SECRET') : undefined;
  const secret = (given ?? read(options.secretFile ?? variable('SECRET_FILE'), 'the secret'))?.trim();
  if (secret !== undefined && secret.length < SECRET_LENGTH_MIN) {
    throw new FiresteelError(
      `The secret has under ${SECRET_LENGTH_MIN} characters. Make one with: openssl rand -hex 32`,
    );
  }
  const cert = read(options.tlsCert ?? variable('TLS_CERT'), 'the TLS certificate');
  const key = read(options.tlsKey ?? variable('TLS_KEY'), 'the TLS key');
  const ca = read(options.tlsCa ?? variable('TLS_CA'), 'the TLS authority') ?? cert;
  if ((cert === undefined) !== (key === undefined))
    throw new FiresteelError('TLS needs both --tls-cert and --tls-key.');
  return {
    secret,
    tls:
      ca === undefined
        ? undefined
        : { ca, cert, key, serverName: options.tlsServerName ?? variable('TLS_SERVER_NAME') },
  };
}

function read(path: string | undefined, what: string): string | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path, 'utf8');
  } catch (error) {
    throw new FiresteelError(
      `Cannot read ${what} from ${path}: ${messageOf(error)}. Check the path and its permissions.`,
    );
  }
}
