import { inSlices } from '../fleet/common/slices.js';

/** A Prometheus histogram for each session. It sees every frame, and prom-client would hash the labels each time. */
export class FrameHistogram {
  readonly #name: string;
  readonly #help: string;
  readonly #bounds: Float64Array;
  /** For each session: the count in each bucket alone, the count beyond the last bound, and the sum. */
  readonly #sessions = new Map<string, Float64Array>();

  constructor(name: string, help: string, bounds: number[]) {
    this.#name = name;
    this.#help = help;
    this.#bounds = Float64Array.from(bounds);
  }

  observe(session: string, value: number): void {
    const bounds = this.#bounds;
    let cells = this.#sessions.get(session);
    if (!cells) this.#sessions.set(session, (cells = new Float64Array(bounds.length + 2)));
    let bucket = 0;
    while (bucket < bounds.length && value > bounds[bucket]) bucket++;
    cells[bucket]++;
    cells[bounds.length + 1] += value;
  }

  forget(session: string): void {
    this.#sessions.delete(session);
  }

  /** The exposition text in slices. */
  async *render(): AsyncGenerator<string> {
    yield `\n# HELP ${this.#name} ${this.#help}\n# TYPE ${this.#name} histogram\n`;
    for await (const slice of inSlices([...this.#sessions]))
      yield slice.map(([session, cells]) => this.#linesOf(`session="${session}"`, cells)).join('');
  }

  #linesOf(label: string, cells: Float64Array): string {
    const name = this.#name;
    let count = 0;
    const buckets = [...this.#bounds, '+Inf'].map(
      (bound, i) => `${name}_bucket{le="${bound}",${label}} ${(count += cells[i])}\n`,
    );
    return `${buckets.join('')}${name}_sum{${label}} ${cells[buckets.length]}\n${name}_count{${label}} ${count}\n`;
  }
}
