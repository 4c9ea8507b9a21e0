import { open } from 'node:fs/promises';

/** Makes a folder's new entries durable. Windows can neither open a folder nor needs to. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}
