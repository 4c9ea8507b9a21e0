import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { type DraftedRig, draftRig } from '../../recordings/draft/index.js';
import { accessing, checkWritable, fileError, isSameFile } from '../../recordings/files.js';
import { openRecording } from '../../recordings/index.js';
import { printable } from '../terminal/text.js';

export interface RigFlags {
  kalibr?: string[];
  out?: string;
  force?: boolean;
}

function checkOutput(out: string, place: string | undefined, { kalibr = [], force }: RigFlags): void {
  checkWritable(out);
  if (!fs.existsSync(out)) return;
  const isOut = (file: string): boolean => isSameFile(file, out);
  if (kalibr.some(isOut) || (place !== undefined && (isOut(place) || openRecording(place).holds(out))))
    throw fileError(out, 'is one of the files to read', 'Give --out another file.');
  if (!force) throw fileError(out, 'exists', 'Give --out another file, or add --force to replace it.');
}

function reportLines({ rig, guesses, leftOut, warnings }: DraftedRig): string[] {
  const list = (heading: string, lines: string[]): string[] =>
    lines.length > 0 ? [heading, ...lines.map((line) => `  ${line}`), ''] : [];
  return [
    ...list(
      'Sensors:',
      Object.entries(rig.sensors).map(([name, { topic = name }]) => `${name}: ${topic}`),
    ),
    ...list(
      'Guessed, so check:',
      guesses.map(({ sensor, key, check }) => `${sensor}.${key}: ${check}`),
    ),
    ...list(
      'Commented out:',
      leftOut.map(({ sensor, topic, reason }) => `${sensor}, ${topic}: ${reason}`),
    ),
    ...list('Warnings:', warnings),
  ];
}

/** Standard output gets the rig alone, so that it can be redirected. */
export async function writeDraft(place: string | undefined, flags: RigFlags): Promise<void> {
  const { kalibr = [], out, force } = flags;
  if (place === undefined && kalibr.length === 0)
    throw new InputError('bad_request', 'mins rig', 'has nothing to read', 'Name a recording, or files with --kalibr.');
  const stray = kalibr.find((file) => /\.(bag|mcap|db3|ulg)$/i.test(file) || fs.existsSync(`${file}${path.sep}`));
  if (stray !== undefined) throw fileError(stray, 'is no Kalibr file', 'Name the recording before --kalibr.');
  if (out !== undefined) checkOutput(out, place, flags);
  const draft = await draftRig(place, kalibr);
  const report = reportLines(draft).map(printable);
  if (out === undefined) {
    process.stdout.write(draft.yaml);
    return console.error(['', ...report].join('\n').trimEnd());
  }
  const text = /\.json$/i.test(out) ? `${JSON.stringify(draft.rig, null, 2)}\n` : draft.yaml;
  accessing(out, 'written', () => fs.writeFileSync(out, text, { flag: force ? 'w' : 'wx' }));
  const next = place === undefined ? '' : ` Next: mins run ${place} --rig ${out}`;
  console.log([...report, printable(`Wrote ${out}.${next}`)].join('\n'));
}
