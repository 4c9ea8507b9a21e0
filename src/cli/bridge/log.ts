import { printable } from '../terminal/text.js';

const REPEAT_MS = 10_000;
/** Some kinds of complaint hold the robot's own text, so their number needs a limit. */
const MOST_KINDS = 200;

export const say = (line: string): void => console.log(`${new Date().toTimeString().slice(0, 8)} ${printable(line)}`);

const repeats = new Map<string, { line: string; count: number }>();

/** For what may happen to every message: says the first of a kind at once, and then how many followed. */
export function complain(kind: string, line: string): void {
  const key = repeats.has(kind) || repeats.size < MOST_KINDS ? kind : 'other';
  const known = repeats.get(key);
  if (known) return void Object.assign(known, { line, count: known.count + 1 });
  say(line);
  const repeat = { line, count: 0 };
  repeats.set(key, repeat);
  const timer = setInterval(() => {
    if (repeat.count > 0) say(`${repeat.line} (${repeat.count} more in ${REPEAT_MS / 1000} s)`);
    else {
      clearInterval(timer);
      repeats.delete(key);
    }
    repeat.count = 0;
  }, REPEAT_MS).unref();
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
