// What the benchmarks' command lines and tables share.
import { Argument, Command, InvalidArgumentError } from 'commander';

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 9999.');
  return Number(text);
}

export function parsePositive(text: string): number {
  if (!(Number(text) > 0 && Number.isFinite(Number(text)))) throw new InvalidArgumentError('Give a positive number.');
  return Number(text);
}

/** The command of an npm script. Its arguments, if it has `parts`, name some of them. */
export function commandOf(script: string, parts?: object): Command {
  const command = new Command(`npm run ${script} --`);
  if (parts) command.addArgument(new Argument('[parts...]', 'all if none is named').choices(Object.keys(parts)));
  return command;
}

/** The parts that a parsed command names, or all of them. */
export const chosenParts = <Part>({ args }: Command, parts: Record<string, Part>): [string, Part][] =>
  args.length > 0 ? args.map((name) => [name, parts[name]]) : Object.entries(parts);

/** Runs the parts that the command line names, or all of them. A part that returns false fails the process. */
export async function runParts(command: Command, parts: Record<string, () => unknown>): Promise<void> {
  for (const [, part] of chosenParts(command, parts)) if ((await part()) === false) process.exitCode = 1;
}

/** Ends through the exit handlers, which stop the servers and browsers that this process has started. */
export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
}

/** Prints a row of a Markdown table. */
export const printRow = (cells: (string | number)[]): void => console.log(`| ${cells.join(' | ')} |`);

export function printHeadings(headings: string[]): void {
  printRow(headings);
  printRow(headings.map(() => '---'));
}
