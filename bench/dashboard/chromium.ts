// The machine's own Chromium, for the dashboard's benchmark and its tests.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

export const NO_CHROMIUM = 'there is no Chromium: put it on PATH, or its path in CHROMIUM';

export function findChromium({ CHROMIUM, PATH = '' } = process.env): string | undefined {
  const onPath = NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)));
  return (CHROMIUM ? [CHROMIUM] : onPath).find((file) => existsSync(file));
}
