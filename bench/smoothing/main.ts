// The smoother's accuracy over rigs and seeds, and its time and memory on long recordings.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { commandOf, parseCount, parsePositive, runParts } from '../command.js';
import { round } from '../measure.js';
import { ROBOTS, scoreOverSeeds } from './rigs.js';

const MOST_MEGABYTES = 500;
const CLI = fileURLToPath(import.meta.resolve('#src/cli/main.js'));
const REPORT_USAGE = "data:text/javascript,process.on('exit',()=>console.log(JSON.stringify(process.resourceUsage())))";

const PARTS = { accuracy, cost };
const command = commandOf('bench:smoothing', PARTS)
  .option('--seeds <n>', 'runs of each robot, for accuracy', parseCount, 10)
  .option('--seconds <n>', 'of each of those runs', parsePositive, 30)
  .option('--only <word>', 'run only the robots whose names hold it', '')
  .option('--minutes <list>', 'of each recording, for cost', (text) => text.split(',').map(parsePositive), [6, 60])
  .parse();
const flags = command.opts<{ seeds: number; seconds: number; only: string; minutes: number[] }>();

async function accuracy(): Promise<void> {
  const rows: Record<string, object> = {};
  for (const name of Object.keys(ROBOTS).filter((each) => each.includes(flags.only))) {
    const figures = await scoreOverSeeds(name, flags.seeds, flags.seconds);
    rows[name] = Object.fromEntries(
      Object.entries({ ...figures }).map(([key, value]) => [key, round(value, key === 'jump' ? 6 : 3)]),
    );
  }
  console.table(rows);
}

/** Of the whole process of `mins run`. */
function usageOf(...args: string[]): { cpuSeconds: number; megabytes: number } {
  const { stdout, stderr, status } = spawnSync(process.execPath, ['--import', REPORT_USAGE, CLI, 'run', ...args], {
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(stderr);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(
    stdout.trim().split('\n').at(-1) ?? '',
  ) as NodeJS.ResourceUsage;
  return { cpuSeconds: round((userCPUTime + systemCPUTime) / 1e6, 1), megabytes: round((maxRSS * 1024) / 1e6, 0) };
}

function cost(): void {
  const { rig } = ROBOTS['wheels, GNSS'](1);
  const sensors = { imu: { rate: 200 }, wheel: { rate: 50 }, gnss: { rate: 5 } };
  const rows: Record<string, ReturnType<typeof usageOf>> = {};
  for (const minutes of flags.minutes) {
    const folder = fs.mkdtempSync(path.join(tmpdir(), 'mins-bench-'));
    try {
      const [drive, out] = [path.join(folder, 'drive'), path.join(folder, 'out.txt')];
      writeRecording(drive, {
        rig,
        packets: simulate({ rig, trajectory: 'car', duration: 60 * minutes, sensors }).packets(),
      });
      rows[`${minutes} min`] = usageOf(drive, '--out', out);
      rows[`${minutes} min, --smooth`] = usageOf(drive, '--out', out, '--smooth');
    } finally {
      fs.rmSync(folder, { recursive: true });
    }
  }
  console.table(rows);
  if (Object.values(rows).some(({ megabytes }) => megabytes >= MOST_MEGABYTES)) process.exitCode = 1;
}

await runParts(command, PARTS);
