// The time, memory and accuracy of building a map, for a short drive and for one ten times as long.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { evaluate } from '#src/evaluation/evaluate.js';
import { transformOf } from '#src/math/se3.js';
import { readTum, writeRecording } from '#src/recordings/index.js';
import { simulate, type Simulation, warehouse } from '#src/simulator/index.js';
import { commandOf, parsePositive } from '../command.js';
import { round } from '../measure.js';
import { SCANNERS } from '../maps/run.js';
import type { Cost } from './build.js';

/** A lap of the first is 40 m, so the short drive just closes it. The second has 800 m of aisles. */
const SITES = {
  laps: { aisles: 2, aisleLength: 12, people: 4 },
  new: { aisles: 20, aisleLength: 36, people: 20 },
};
const BUILD = fileURLToPath(new URL('build.js', import.meta.url));

const command = commandOf('bench:mapping', { ...SCANNERS, ...SITES })
  .option('--seconds <n>', 'of the short drive', parsePositive, 45)
  .parse();
function chosen<Name extends string>(names: Name[]): Name[] {
  const named = names.filter((name) => command.args.includes(name));
  return named.length > 0 ? named : names;
}

function drive(scanner: keyof typeof SCANNERS, ground: keyof typeof SITES, duration: number): Simulation {
  const site = warehouse(SITES[ground]);
  return simulate({
    rig: { sensors: { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'twist' }, scan: SCANNERS[scanner] } },
    trajectory: site.route('round'),
    world: site.world,
    seed: 1,
    rest: 2,
    duration,
    sensors: { scan: scanner === 'laser' ? { beams: 720 } : {} },
  });
}

/** Each build has a process of its own, so that its peak memory is its own. */
function measure(simulation: Simulation, seconds: number): Record<string, number> {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mins-bench-'));
  const [recording, out] = ['drive', 'map'].map((name) => path.join(folder, name));
  try {
    writeRecording(recording, { rig: simulation.rig, packets: simulation.packets() });
    const cost = JSON.parse(execFileSync(process.execPath, [BUILD, recording, out], { encoding: 'utf8' })) as Cost;
    const poses = readTum(path.join(out, 'trajectory.txt')).filter((_, k) => k % 20 === 0);
    const score = evaluate(poses, (t) => transformOf(simulation.truePose(t)), { align: true });
    const stages = Object.entries(cost.seconds);
    return {
      'drive, s': seconds,
      keyframes: cost.keyframes,
      loops: cost.loops,
      ...Object.fromEntries(stages.map(([stage, cpu]) => [`${stage}, s`, round(cpu, 1)])),
      speed: round(seconds / stages.reduce((sum, [, cpu]) => sum + cpu, 0), 1),
      'peak, MB': round(cost.peakMegabytes, 0),
      'RMSE, m': round(score.positionRmse, 3),
      'horizontal, m': round(score.horizontalRmse, 3),
    };
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

const short = command.opts<{ seconds: number }>().seconds;
for (const scanner of chosen(['laser', 'lidar'])) {
  const rows = chosen(['laps', 'new']).flatMap((ground) =>
    [short, 10 * short].map((seconds) => ({ scanner, ground, ...measure(drive(scanner, ground, seconds), seconds) })),
  );
  console.table(rows);
}
