const CHECKS_PER_TIMEOUT = 5;

/** A carrier may have been heard one beat later than what it carries, and be checked one beat later. */
const CHECKS_FOR_CARRIER = 2;

/**
 * Calls `onBeat` several times in each `timeoutMs`, and `onSilence` if `hasHeard` was false all through one. It counts
 * checks and not the clock, so a process that was itself paused or busy does not blame its peer. With
 * `yieldsToCarrier` it waits until a connection underneath, watched with the same timeout, has had its turn.
 */
export function watchForSilence(
  timeoutMs: number,
  watch: { hasHeard(): boolean; onBeat?(): void; onSilence(): void; yieldsToCarrier?: boolean },
): { stop(): void } {
  const checksMax = CHECKS_PER_TIMEOUT + (watch.yieldsToCarrier ? CHECKS_FOR_CARRIER : 0);
  let silentChecks = 0;
  const timer = setInterval(() => {
    silentChecks = watch.hasHeard() ? 0 : silentChecks + 1;
    if (silentChecks < checksMax) return watch.onBeat?.();
    clearInterval(timer);
    watch.onSilence();
  }, beatInterval(timeoutMs)).unref();
  return { stop: () => clearInterval(timer) };
}

/** How often to send a sign of life to a peer that waits `timeoutMs`. */
export function beatInterval(timeoutMs: number): number {
  return timeoutMs / CHECKS_PER_TIMEOUT;
}
