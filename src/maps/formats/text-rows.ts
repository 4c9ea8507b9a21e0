import { quote } from '../../protocol/input-error.js';
import { placeOf, type HeaderLine } from './cloud-header.js';
import { mapError } from './errors.js';

const [LF, CR, SPACE] = [0x0a, 0x0d, 0x20];
const LONGEST_NUMBER = 400;
/** What C libraries print for a value that is not finite. */
const NOT_FINITE = /^[-+]?(nan(\(\w*\))?|inf(inity)?|1\.#\w+)$/i;

/** Steps through the ASCII data of a cloud, a row to a line. It makes no string of the whole, which may be too long for one. */
export class TextRows {
  readonly #file: Buffer;
  #at: number;
  #line: number;

  constructor(file: Buffer, headerEnd: HeaderLine) {
    this.#file = file;
    this.#at = headerEnd.end;
    this.#line = headerEnd.number + 1;
  }

  get place(): string {
    return placeOf({ number: this.#line });
  }

  /** Moves to the next line that holds something. False at the end of the file. */
  nextRow(): boolean {
    const file = this.#file;
    for (; file[this.#at] <= SPACE; this.#at++)
      if (file[this.#at] === LF || (file[this.#at] === CR && file[this.#at + 1] !== LF)) this.#line++;
    return this.#at < file.length;
  }

  skip(count: number): void {
    for (let k = 0; k < count; k++) this.#pass();
  }

  number(): number {
    const start = this.#pass();
    const text = this.#file.toString('latin1', start, Math.min(this.#at, start + LONGEST_NUMBER));
    const value = Number(text);
    if (!Number.isNaN(value) || NOT_FINITE.test(text)) return value;
    throw mapError(this.place, `has ${quote(text)}`, 'Write numbers with a decimal point, and spaces between them.');
  }

  endRow(): void {
    if (this.#hasValue())
      throw mapError(this.place, 'has more values than the header names', "Correct the header's fields.");
  }

  #hasValue(): boolean {
    const file = this.#file;
    while (file[this.#at] <= SPACE && file[this.#at] !== LF && file[this.#at] !== CR) this.#at++;
    return file[this.#at] > SPACE;
  }

  /** Passes over a value, and returns where it starts. */
  #pass(): number {
    if (!this.#hasValue())
      throw mapError(this.place, 'has fewer values than the header names', 'Check whether the file is cut short.');
    const start = this.#at;
    while (this.#file[this.#at] > SPACE) this.#at++;
    return start;
  }
}
