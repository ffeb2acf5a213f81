/** Options that several commands share, and the parsers of option values. */
import { InvalidArgumentError, type Command } from 'commander';
import { DEFAULT_MASTER_PORT, parseMasterUrl } from '../core/settings/master-url.js';
import { parseDuration, parseSize, parseWhole, within } from '../core/settings/units.js';
import { formatBytes } from '../core/text.js';

export const DEFAULT_MASTER_URL = `spark://127.0.0.1:${DEFAULT_MASTER_PORT}`;

function parser<T>(expected: string, parse: (text: string) => T | undefined): (text: string) => T {
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`It must be ${expected}.`);
    return value;
  };
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return parser(`a whole number from ${min} to ${max}`, (text) => within(parseWhole(text), min, max));
}

export function memorySize(min: number): (text: string) => number {
  return parser(`a size such as 512m or 4g, at least ${formatBytes(min)}`, (text) =>
    within(parseSize(text, 'm'), min, 2 ** 50),
  );
}

export function time(minMs: number): (text: string) => number {
  return parser(`a time such as 30s or 5m, at least ${minMs}ms`, (text) =>
    within(parseDuration(text, 's'), minMs, 2 ** 31 - 1),
  );
}

/** Gives host:port. */
export const masterAddress: (text: string) => string = parser(
  `a master's URL, such as ${DEFAULT_MASTER_URL}`,
  (text) => {
    const master = parseMasterUrl(text);
    return master?.kind === 'standalone' ? master.address : undefined;
  },
);

/** The options that `loadSecurity` reads. There is none for the secret itself, which a process list would show. */
export function withSecurityOptions(command: Command, role: 'daemon' | 'client' | 'server'): Command {
  command
    .optionsGroup('Security:')
    .option('--secret-file <path>', 'a file that holds the secret (or set FIRESTEEL_SECRET or FIRESTEEL_SECRET_FILE)');
  if (role !== 'server') {
    command
      .option('--tls-ca <path>', "use TLS, trusting this authority's PEM certificate (FIRESTEEL_TLS_CA)")
      .option('--tls-server-name <name>', 'the name that every certificate has (FIRESTEEL_TLS_SERVER_NAME)');
  }
  if (role === 'client') return command;
  return command
    .option('--tls-cert <path>', "this daemon's PEM certificate (FIRESTEEL_TLS_CERT)")
    .option('--tls-key <path>', 'its private key (FIRESTEEL_TLS_KEY)')
    .option('--insecure', 'listen beyond loopback even with no secret', false);
}
