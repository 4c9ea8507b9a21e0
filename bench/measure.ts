export const round = (value: number, digits: number): number => Number(value.toFixed(digits));

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

/** Of the whole process, the collector's threads included: the least of some passes, since noise only adds. */
export function cpuMilliseconds(job: () => unknown, passes = 1): number {
  const times = Array.from({ length: passes }, () => {
    const start = process.cpuUsage();
    job();
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  return Math.min(...times);
}

/** What is alive in the heap and in buffers. It needs --expose-gc. */
export function collectedMegabytes(): number {
  if (!globalThis.gc) throw new Error('Run node with --expose-gc.');
  // Buffers are freed one collection after their owners.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}
