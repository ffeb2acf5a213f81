/** Both sides prove that they know the secret, without sending it. proto/session.proto gives the steps. */
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

export const VERSION_KEY = 'firesteel-version';
export const TIMEOUT_KEY = 'firesteel-timeout';
export const NONCE_KEY = 'firesteel-nonce';

export interface Transcript {
  readonly secret: string;
  readonly path: string;
  readonly clientNonce: string;
  readonly serverNonce: string;
}

export function newNonce(): string {
  return randomBytes(16).toString('hex');
}

export function prove(role: 'client' | 'server', { secret, path, clientNonce, serverNonce }: Transcript): Buffer {
  return createHmac('sha256', secret).update([role, path, clientNonce, serverNonce].join('\n')).digest();
}

export function isProof(mac: unknown, role: 'client' | 'server', transcript: Transcript): boolean {
  const expected = prove(role, transcript);
  return mac instanceof Uint8Array && mac.length === expected.length && timingSafeEqual(mac, expected);
}
