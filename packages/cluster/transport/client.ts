import { Client, credentials, Metadata, status, type ServiceError, type StatusObject } from '@grpc/grpc-js';
import { FiresteelError } from '../../core/errors.js';
import { VERSION } from '../../core/installation.js';
import { MIB } from '../../core/settings/units.js';
import type { Security } from '../security.js';
import { Conversation, type Ending } from './conversation.js';
import { CHANNEL_OPTIONS, definitionOf, type WireMessage } from './definitions.js';
import { isProof, newNonce, NONCE_KEY, prove, TIMEOUT_KEY, VERSION_KEY, type Transcript } from './handshake.js';
import type { Method, Vocabulary } from './messages.js';

/** How long a graceful close may take before the connection is cut. */
const CLOSE_TIMEOUT_MS = 2000;

const REFUSALS = new Set([
  status.UNAUTHENTICATED,
  status.FAILED_PRECONDITION,
  status.INVALID_ARGUMENT,
  status.UNIMPLEMENTED,
]);

export interface DialOptions {
  readonly security: Security;
  /** The silence after which either side gives up. */
  readonly timeoutMs: number;
  /** By default, `timeoutMs`. */
  readonly connectTimeoutMs?: number;
}

export class DialError extends FiresteelError {
  constructor(readonly ending: Ending) {
    super(ending.reason);
  }
}

/**
 * Resolves once both sides have accepted each other. Each conversation has a connection of its own, so none waits
 * behind another's data or inherits its back-off.
 */
export function dial<Up extends Vocabulary, Down extends Vocabulary>(
  address: string,
  method: Method<Up, Down>,
  { security, timeoutMs, connectTimeoutMs = timeoutMs }: DialOptions,
): Promise<Conversation<Down, Up>> {
  const { secret, tls } = security;
  const { path, requestSerialize, responseDeserialize } = definitionOf(method);
  const client = new Client(
    `dns:${address}`,
    tls ? credentials.createSsl(Buffer.from(tls.ca)) : credentials.createInsecure(),
    {
      ...CHANNEL_OPTIONS,
      // The default of 64 KiB halves the speed of a stream, even on loopback. Servers have no such option.
      'grpc-node.flow_control_window': 16 * MIB,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.enable_retries': 0,
      'grpc.service_config_disable_resolution': 1,
      ...(tls?.serverName && { 'grpc.ssl_target_name_override': tls.serverName }),
    },
  );
  const clientNonce = newNonce();
  const metadata = new Metadata();
  metadata.set(VERSION_KEY, VERSION);
  metadata.set(TIMEOUT_KEY, String(Math.round(timeoutMs)));
  if (secret !== undefined) metadata.set(NONCE_KEY, clientNonce);
  const call = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, metadata);
  const cut = (): void => (call.cancel(), client.close());

  return new Promise((resolve, reject) => {
    let conversation: Conversation<Down, Up> | undefined;
    let transcript: Transcript | undefined;
    const end = (ending: Ending): void => {
      clearTimeout(timer);
      conversation?.end(ending);
      cut();
      reject(new DialError(ending));
    };
    const timer = setTimeout(
      () => end({ kind: 'silent', reason: `there was no answer in ${connectTimeoutMs / 1000} s` }),
      connectTimeoutMs,
    );
    const establish = (): void => {
      clearTimeout(timer);
      conversation = new Conversation(call, method.down, timeoutMs, (isGraceful) => {
        if (!isGraceful) return cut();
        call.end();
        setTimeout(cut, CLOSE_TIMEOUT_MS).unref();
      });
      resolve(conversation);
    };
    const impostor: Ending = {
      kind: 'refused',
      reason: 'it does not know the secret. Give every daemon and driver the same one',
    };

    call.on('metadata', (answer: Metadata) => {
      if (answer.get(VERSION_KEY).length === 0) return;
      if (secret === undefined) return establish();
      const [serverNonce] = answer.get(NONCE_KEY);
      if (serverNonce === undefined) return end(impostor);
      transcript = { secret, path, clientNonce, serverNonce: String(serverNonce) };
      call.write({ proof: { mac: prove('client', transcript) } });
    });
    call.on('data', (message: WireMessage) => {
      if (conversation) conversation.receive(message);
      else if (transcript && isProof((message.proof as { mac?: unknown } | null)?.mac, 'server', transcript))
        establish();
      else end(impostor);
    });
    // Messages may still be waiting to be read when the status comes, and the last often says why the call ended.
    let ending: Ending = { kind: 'closed', reason: 'the connection closed' };
    call.on('error', (error: ServiceError) => (ending = endingOf(error)));
    call.on('status', ({ code }: StatusObject) => code === status.OK || setImmediate(() => end(ending)));
    call.on('end', () => setImmediate(() => end(ending)));
  });
}

function endingOf({ code, details }: ServiceError): Ending {
  if (code === status.UNIMPLEMENTED)
    return { kind: 'refused', reason: 'another kind of server listens there. Check the port' };
  if (REFUSALS.has(code)) return { kind: 'refused', reason: details };
  const cause = /ECONNREFUSED/.test(details)
    ? 'nothing listens there'
    : /Name resolution/.test(details)
      ? 'the host name is unknown'
      : /Connection dropped|Call cancelled|RST_STREAM|ECONNRESET/.test(details)
        ? 'the connection broke'
        : details.replace(/^No connection established\. Last error: |\.? ?Resolution note:.*/gs, '').slice(0, 300);
  return { kind: 'closed', reason: cause };
}
