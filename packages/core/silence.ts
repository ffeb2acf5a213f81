const CHECKS_PER_TIMEOUT = 5;

/**
 * Calls `onBeat` several times in each `timeoutMs`, and `onSilence` if `hasHeard` was false all through one. It counts
 * checks and not the clock, so a process that was itself paused or busy does not blame its peer.
 */
export function watchForSilence(
  timeoutMs: number,
  watch: { hasHeard(): boolean; onBeat?(): void; onSilence(): void },
): { stop(): void } {
  let silentChecks = 0;
  const timer = setInterval(() => {
    silentChecks = watch.hasHeard() ? 0 : silentChecks + 1;
    if (silentChecks < CHECKS_PER_TIMEOUT) return watch.onBeat?.();
    clearInterval(timer);
    watch.onSilence();
  }, beatInterval(timeoutMs)).unref();
  return { stop: () => clearInterval(timer) };
}

/** How often to send a sign of life to a peer that waits `timeoutMs`. */
export function beatInterval(timeoutMs: number): number {
  return timeoutMs / CHECKS_PER_TIMEOUT;
}
