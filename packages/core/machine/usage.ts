/** How every process measures itself. The figures are the whole process's, whichever of its threads asks. */
export function ownUsage(): { residentBytes: number; cpuTimeMs: number } {
  const { user, system } = process.cpuUsage();
  return { residentBytes: process.memoryUsage.rss(), cpuTimeMs: (user + system) / 1000 };
}
