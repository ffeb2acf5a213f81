/** Who may read a page. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';

/**
 * Whether a Host header names this server. A web site can point a name of its own at this machine and so read its
 * pages through a visitor's browser, which it cannot do with a bare address. Any port will do: it may be forwarded.
 */
export function isOwnHost(header: string | undefined, ownNames: readonly string[]): boolean {
  const [, bracketed, plain] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(header ?? '') ?? [];
  const name = (bracketed ?? plain)?.toLowerCase();
  return (
    name !== undefined && (isIP(name) !== 0 || ['localhost', ...ownNames].some((own) => own.toLowerCase() === name))
  );
}

/** Comparing digests takes the same time whatever the guess and its length. */
export function isSecret(guess: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(guess), digest(secret));
}
