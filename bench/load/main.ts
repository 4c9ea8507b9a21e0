// Real-time load over loopback sockets: from an IMU packet's sending to its pose's arrival at a subscriber.
import { availableParallelism, cpus } from 'node:os';
import { type Command, InvalidArgumentError } from 'commander';
import { chosenParts, commandOf, exitOnSignals } from '../command.js';
import { run, type Timing } from './run.js';
import { SCENARIOS } from './scenarios.js';
import { startServer } from '../server.js';

/** For recording, connecting and closing. */
const SPARE_SECONDS = 120;

function duration(text: string): number {
  if (!(Number(text) >= 1 && Number(text) <= 600)) throw new InvalidArgumentError('Give 1 to 600 seconds.');
  return Number(text);
}

async function report(name: string, { profile, ...timing }: Timing & { profile?: string }): Promise<void> {
  const scenario = SCENARIOS[name];
  console.log(`\n${name}: ${scenario.description}`);
  const limit = 1000 * (2 * (timing.warmUp + timing.seconds) + SPARE_SECONDS);
  const watchdog = setTimeout(() => program.error(`${name} did not end in time`), limit);
  const server = await startServer({ nodeFlags: profile ? ['--cpu-prof', `--cpu-prof-dir=${profile}`] : [] });
  const figures = await run(server, scenario, timing).finally(() => server.stop());
  clearTimeout(watchdog);

  const targets: Record<string, number | undefined> = { ...scenario.targets, 'poses missing': 0 };
  const rows = Object.entries(figures).map(([figure, value]) => {
    const [measured, target] = [Number(value.toFixed(2)), targets[figure]];
    if (target === undefined) return [figure, { measured }] as const;
    if (!(value <= target)) process.exitCode = 1;
    return [figure, { measured, 'at most': target, met: value <= target }] as const;
  });
  console.table(Object.fromEntries(rows));
}

const program: Command = commandOf('bench:load', SCENARIOS)
  .description(
    'Runs each scenario against a server of its own, and then against a bare relay. Exits with 1 if a target is missed.',
  )
  .option('--warm-up <seconds>', 'played before the timing starts', duration, 6)
  .option('--seconds <seconds>', 'timed', duration, 12)
  .option('--profile <folder>', "write a CPU profile of the server's main thread there")
  .parse();

exitOnSignals();
console.log(
  `${availableParallelism()} cores of ${cpus()[0].model}, shared with the generator; Node ${process.version}`,
);
for (const [name] of chosenParts(program, SCENARIOS)) await report(name, program.opts());
