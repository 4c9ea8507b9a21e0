import { InputError } from '../../protocol/input-error.js';
import type { Rig } from '../../protocol/rig.js';
import { type Entry, isBag, openRecording, readRig } from '../../recordings/index.js';
import { figure, printSections, printWarnings, tabulate } from '../terminal/text.js';

const HEADINGS = ['holds', 'sensor', 'count', 'rate (Hz)', 'first (s)', 'last (s)', 'span (s)', 'longest gap (s)'];

function timing(stamps: number[] | undefined): string[] {
  if (!stamps?.length) return [stamps ? '0' : '', '', '', '', '', ''];
  const [first, last] = [stamps[0], stamps[stamps.length - 1]];
  const gap = stamps.reduce((longest, t, i) => Math.max(longest, t - (stamps[i - 1] ?? t)), 0);
  const rate = (stamps.length - 1) / (last - first);
  return [String(stamps.length), figure(rate), ...[first, last, last - first, gap].map((t) => t.toFixed(3))];
}

const row = ({ name, kind = '-', sensors = [], stamps }: Entry): string[] => [
  name,
  kind,
  sensors.join(', '),
  ...timing(stamps),
];

/** Lists all that can be read, then why the rest cannot. It fails for a bad rig, or a bad file that the rig needs. */
export async function inspectRecording(path: string, rigFile?: string): Promise<void> {
  const recording = openRecording(path);
  const rows: string[][] = [];
  const problems: string[] = [];
  const list = async (rig?: Rig): Promise<void> => {
    for await (const entry of recording.entries(rig)) {
      rows.push(row(entry));
      if (entry.problem) problems.push(entry.problem);
      if (entry.problem && entry.sensors?.length) process.exitCode = 1;
    }
  };
  try {
    await list(rigFile === undefined ? recording.rig() : readRig(rigFile));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(error.message);
    process.exitCode = 1;
    await list();
  }
  printSections([
    rows.length > 0
      ? tabulate([isBag(path) ? 'topic' : 'file', ...HEADINGS], rows, (column) => column >= 3)
      : [`${path} is empty.`],
    problems,
  ]);
  printWarnings(recording);
}
