/** The exit code that shells give a process which SIGINT has ended. */
const INTERRUPTED = 130;
/** For the server to finish what was sent. */
const GRACE_MS = 5000;

/** Resolves at the first SIGINT or SIGTERM. A second one ends the process at once. */
export function stopSignal(): Promise<undefined> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve(undefined);
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}

/** Aborts at the first Ctrl-C. The process ends at the second, or if the server does not answer in time. */
export function watchInterrupt(): { signal: AbortSignal; release(): void } {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  function release(): void {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    clearTimeout(timer);
  }
  function interrupt(): void {
    release();
    controller.abort();
    process.exitCode = INTERRUPTED;
    timer = setTimeout(() => {
      console.error('Interrupted. The server has not answered, so there is no summary.');
      process.exit();
    }, GRACE_MS);
  }
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return { signal: controller.signal, release };
}

/** Runs synchronous work to its end, whatever SIGINT or SIGTERM comes meanwhile. */
export function withoutInterrupt(work: () => void): void {
  const ignore = (): void => {};
  process.on('SIGINT', ignore).on('SIGTERM', ignore);
  try {
    work();
  } finally {
    process.off('SIGINT', ignore).off('SIGTERM', ignore);
  }
}
