import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

export interface Heap {
  memory: WebAssembly.Memory;
  malloc(bytes: number): number;
  free(address: number): void;
}

/** A decoder keeps no more memory than this between files. */
const MOST_KEPT_BYTES = 64 << 20;

/**
 * A C library in WebAssembly, with no way to reach the console or the system. The packages' own wrappers keep one
 * instance for ever, and it leaks with each bad file; here a failure throws the instance away.
 */
export class Sandbox<Library extends Heap> {
  readonly #file: string;
  #module?: WebAssembly.Module;
  #library?: Library;

  constructor(file: string) {
    this.#file = file;
  }

  /** Runs `job`, which may allocate through `reserve` and need not free. Undefined if it throws or the library fails. */
  run<Result>(job: (library: Library, reserve: (bytes: number) => number) => Result | undefined): Result | undefined {
    const library = this.#library ?? this.#instantiate();
    this.#library = undefined;
    const reserved: number[] = [];
    try {
      const result = job(library, (bytes) => {
        const address = library.malloc(bytes) >>> 0;
        if (address === 0) throw new RangeError('The decoder is out of memory.');
        reserved.push(address);
        return address;
      });
      if (result === undefined) return undefined;
      for (const address of reserved) library.free(address);
      if (library.memory.buffer.byteLength <= MOST_KEPT_BYTES) this.#library = library;
      return result;
    } catch {
      return undefined;
    }
  }

  #instantiate(): Library {
    this.#module ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve(this.#file)));
    const imports: Record<string, Record<string, () => number>> = {};
    for (const { module, name } of WebAssembly.Module.imports(this.#module)) {
      (imports[module] ??= {})[name] = () => {
        if (name === 'setjmp' || name === 'environ_sizes_get') return 0;
        throw new Error(`The decoder gave up, by ${name}.`);
      };
    }
    return new WebAssembly.Instance(this.#module, imports).exports as unknown as Library;
  }
}

/** A view that lasts until the library next allocates. */
export const bytesAt = ({ memory }: Heap, address: number, length: number): Uint8Array =>
  new Uint8Array(memory.buffer, address, length);

export const wordsAt = ({ memory }: Heap, address: number, length: number): Uint32Array =>
  new Uint32Array(memory.buffer, address, length);

export interface ImageFormat {
  name: string;
  signature: readonly number[];
  /** Width and height, from the header. Undefined if that is corrupt. */
  measure(file: Buffer): number[] | undefined;
  /** Grey pixels, of 8 or 16 bits, of a file of the measured size. Undefined if it is corrupt. */
  decode(file: Buffer, width: number, height: number): Uint8Array | Uint16Array | undefined;
}
