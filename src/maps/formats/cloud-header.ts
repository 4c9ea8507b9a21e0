// The text at the start of a PCD or PLY file.
import { quote } from '../../protocol/input-error.js';
import { LIMITS, overLimit } from '../../protocol/limits.js';
import type { MapFormat } from '../../protocol/rest.js';
import { mapError, WRITE_AGAIN } from './errors.js';

export interface HeaderLine {
  /** Counted from 1. */
  number: number;
  words: string[];
  /** The line's bytes in the file, with its line end. */
  start: number;
  end: number;
}

export interface CloudHeader {
  format: MapFormat;
  /** Without the empty ones. The data follow the last. */
  lines: HeaderLine[];
  last: HeaderLine;
}

export const CLOUD = 'the cloud';
const LAST_WORD = { pcd: 'DATA', ply: 'end_header' };
const GRID_FIX =
  "A grid's image needs its YAML file: give that to mins map put, or send its keys as JSON with the image in base64.";

function refuseForeign(text: string): never {
  if (text.trim() === '') throw mapError(CLOUD, 'is empty', 'Give a PCD or PLY file.');
  if (/^(P[1-6]\s|\x89PNG|\xff\xd8)/.test(text)) throw mapError(CLOUD, 'is an image', GRID_FIX);
  if (/^\s*\{|^(image|resolution):/m.test(text.slice(0, 1000)))
    throw mapError(
      CLOUD,
      'looks like the keys of a grid',
      'Send a grid as application/json, with its image in base64.',
    );
  if (/^(\xff\xfe|\xfe\xff)/.test(text)) throw mapError(CLOUD, 'is UTF-16 text', 'Save it as ASCII or UTF-8.');
  const fix = 'Unpack it if it is an archive. CloudCompare and PDAL convert other clouds.';
  throw mapError(CLOUD, `is neither a PCD nor a PLY file: it starts with ${quote(text.slice(0, 20))}`, fix);
}

export function readCloudHeader(file: Buffer): CloudHeader {
  const text = file.toString('latin1', 0, LIMITS.mapHeaderBytes);
  const lines: HeaderLine[] = [];
  let format: MapFormat | undefined;
  let number = 0;
  for (const { 0: whole, index: start } of text.matchAll(/[^\r\n]*(?:\r{0,2}\n|\r|$)/g)) {
    const words = whole.replace(/^(\xef\xbb\xbf)+/, '').match(/\S+/g);
    number++;
    if (!words) continue;
    const line = { number, words, start, end: start + whole.length };
    lines.push(line);
    if (words[0].startsWith('#')) continue;
    if (/^ply$/i.test(words[0])) format ??= 'ply';
    if (/^(VERSION|FIELDS|COLUMNS)$/.test(words[0])) format ??= 'pcd';
    if (!format) break;
    if (words[0] === LAST_WORD[format]) return { format, lines, last: line };
  }
  if (!format) refuseForeign(text);
  const found = `has no line ${LAST_WORD[format]} in its first ${text.length} bytes`;
  if (text.length === file.length) throw mapError(CLOUD, `is cut short: it ${found}`, 'Copy the whole file again.');
  throw overLimit('mapHeaderBytes', { code: 'bad_map', path: CLOUD, found, fix: WRITE_AGAIN });
}

export const placeOf = ({ number }: Pick<HeaderLine, 'number'>): string => `line ${number} of ${CLOUD}`;

export function countIn(line: HeaderLine, word: string | undefined): number {
  if (/^\d{1,15}$/.test(word ?? '')) return Number(word);
  throw mapError(placeOf(line), `has ${quote(word ?? '')} after ${line.words[0]}`, 'Give a whole number.');
}

/** Where x, y and z are among the names. */
export function findAxes(names: string[]): number[] {
  const lower = names.map((name) => name.toLowerCase());
  const axes = ['x', 'y', 'z'].map((axis) => lower.indexOf(axis));
  if (!axes.includes(-1)) return axes;
  throw mapError(CLOUD, `has the fields ${quote(names.join(' '))}`, 'Write it with the fields x, y and z.');
}
