import { lookup } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import {
  logVerbosity,
  Metadata,
  Server,
  ServerCredentials,
  setLogVerbosity,
  status,
  type ServerDuplexStream,
} from '@grpc/grpc-js';
import { FiresteelError } from '../../core/errors.js';
import { VERSION } from '../../core/installation.js';
import { isLoopback } from '../loopback.js';
import type { Security } from '../security.js';
import { Conversation } from './conversation.js';
import { CHANNEL_OPTIONS, definitionOf, type WireMessage } from './definitions.js';
import { isProof, newNonce, NONCE_KEY, prove, TIMEOUT_KEY, VERSION_KEY } from './handshake.js';
import type { Method, Vocabulary } from './messages.js';

const HANDSHAKE_TIMEOUT_MS = 10_000;
const TIMEOUT_MS_MIN = 500;
const TIMEOUT_MS_MAX = 2 ** 31 - 1;

/** Calls that have not proved themselves yet. Past this, the oldest is dropped. */
const HANDSHAKES_MAX = 2000;

export interface ListenOptions {
  readonly host: string;
  readonly port: number;
  readonly security: Security;
  /** Allows a host beyond loopback with no secret. */
  readonly insecure: boolean;
}

type Call = ServerDuplexStream<WireMessage, WireMessage>;

export function joinHostPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export class RpcServer {
  // Pings drop the connections of peers that vanished. Conversations do not wait for that.
  private readonly server = new Server({
    ...CHANNEL_OPTIONS,
    'grpc.keepalive_time_ms': 60_000,
    'grpc.keepalive_timeout_ms': 600_000,
    'grpc.max_concurrent_streams': 16,
  });
  private readonly handshakes = new Set<() => void>();

  constructor(
    private readonly options: ListenOptions,
    private readonly onRefused: (peer: string, reason: string) => void,
  ) {}

  /** `accept` gets each call that has passed the handshake. */
  handle<Up extends Vocabulary, Down extends Vocabulary>(
    method: Method<Up, Down>,
    accept: (conversation: Conversation<Up, Down>, peer: string) => void,
  ): void {
    const { path, responseSerialize, requestDeserialize } = definitionOf(method);
    const handler = (call: Call): void =>
      this.greet(call, path, (timeoutMs) => {
        const conversation = new Conversation<Up, Down>(call, method.up, timeoutMs, (_, complaint) =>
          complaint === undefined ? call.end() : this.refuse(call, status.INVALID_ARGUMENT, complaint),
        );
        const closed = (): void => conversation.end({ kind: 'closed', reason: 'the connection closed' });
        call.on('data', (message: WireMessage) => conversation.receive(message));
        call.on('end', closed).on('cancelled', closed);
        accept(conversation, call.getPeer());
      });
    this.server.register(path, handler, responseSerialize, requestDeserialize, 'bidi');
  }

  /** Resolves to the port, which the system chooses if 0 was asked for. */
  async listen(): Promise<number> {
    const { host, port, security, insecure } = this.options;
    const address = await lookup(host).then(
      (found) => found.address,
      () =>
        Promise.reject(
          new FiresteelError(`The host name ${host} is unknown. Pass one of this machine's addresses as --host.`),
        ),
    );
    if (security.secret === undefined && !insecure && !isLoopback(address)) {
      throw new FiresteelError(
        `Will not listen on ${host} without a secret: anyone who reached it could run code here. ` +
          'Set FIRESTEEL_SECRET or --secret-file, or pass --insecure on a network that you trust.',
      );
    }
    if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
    const serverCredentials = credentialsFor(security);
    return new Promise((resolve, reject) =>
      this.server.bindAsync(joinHostPort(address, port), serverCredentials, (error, boundPort) => {
        if (!error) return resolve(boundPort);
        const cause = error.message.includes('EADDRINUSE')
          ? 'the port is in use. Choose another with --port'
          : error.message;
        reject(new FiresteelError(`Cannot listen on ${joinHostPort(host, port)}: ${cause}.`));
      }),
    );
  }

  stop(): void {
    this.server.forceShutdown();
  }

  private greet(call: Call, path: string, admit: (timeoutMs: number) => void): void {
    const { secret } = this.options.security;
    const header = (key: string): string | undefined => call.metadata.get(key).at(0)?.toString().slice(0, 100);
    const clientNonce = header(NONCE_KEY);
    call.on('error', () => undefined);
    if (secret !== undefined && clientNonce === undefined) {
      return this.refuse(
        call,
        status.UNAUTHENTICATED,
        'it needs the secret. Set FIRESTEEL_SECRET or FIRESTEEL_SECRET_FILE',
      );
    }
    const version = header(VERSION_KEY);
    if (version !== VERSION) {
      return this.refuse(
        call,
        status.FAILED_PRECONDITION,
        `it runs Firesteel ${VERSION} and the caller ${version ?? 'no known release'}. Install the same release on both`,
      );
    }
    const timeoutMs = Math.min(
      TIMEOUT_MS_MAX,
      Math.max(TIMEOUT_MS_MIN, Number(header(TIMEOUT_KEY)) || HANDSHAKE_TIMEOUT_MS),
    );
    const serverNonce = newNonce();
    const answer = new Metadata();
    answer.set(VERSION_KEY, VERSION);
    if (secret !== undefined) answer.set(NONCE_KEY, serverNonce);
    call.sendMetadata(answer);
    if (secret === undefined || clientNonce === undefined) return admit(timeoutMs);

    const settle = (): boolean => (clearTimeout(timer), this.handshakes.delete(expire));
    const expire = (): void =>
      void (settle() && this.refuse(call, status.DEADLINE_EXCEEDED, 'no proof of the secret came in time'));
    const timer = setTimeout(expire, HANDSHAKE_TIMEOUT_MS);
    if (this.handshakes.add(expire).size > HANDSHAKES_MAX) this.handshakes.values().next().value?.();
    call.once('cancelled', settle).once('data', (message: WireMessage) => {
      const transcript = { secret, path, clientNonce, serverNonce };
      if (!settle()) return;
      if (!isProof((message.proof as { mac?: unknown } | null)?.mac, 'client', transcript)) {
        return this.refuse(
          call,
          status.UNAUTHENTICATED,
          'the secret is wrong. Give every daemon and driver the same one',
        );
      }
      call.write({ proof: { mac: prove('server', transcript) } });
      admit(timeoutMs);
    });
  }

  private refuse(call: Call, code: status, details: string): void {
    this.onRefused(call.getPeer(), details);
    call.emit('error', { code, details });
  }
}

function credentialsFor({ tls }: Security): ServerCredentials {
  if (!tls) return ServerCredentials.createInsecure();
  if (tls.cert === undefined || tls.key === undefined)
    throw new FiresteelError('A daemon needs --tls-cert and --tls-key to use TLS.');
  return ServerCredentials.createSsl(null, [{ cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) }]);
}
