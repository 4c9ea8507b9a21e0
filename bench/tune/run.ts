// One case: the error with the user's rig, after the first live patch, after mins tune, and with the true rig.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Estimator, type Pose, type RigInput } from '#src/estimator/index.js';
import { evaluate } from '#src/evaluation/index.js';
import { mergePatch } from '#src/protocol/changes.js';
import { writeRecording } from '#src/recordings/plain/write.js';
import { simulate, type Simulation } from '#src/simulator/index.js';
import { type Repair, repaired } from '#src/tuning/repair.js';
import { tune } from '#src/tuning/tune.js';
import { type Case, ROBOTS } from './cases.js';

export interface Result {
  /** Metres. `patched` is absent if no diagnosis had a patch. */
  errors: { stated: number; patched?: number; tuned: number; right: number };
  patch?: { t: number; value: unknown };
  repairs: Repair[];
  /** Of the tuning, by the clock. */
  seconds: number;
}

/** Poses before this many seconds are not scored, and one in this many is. */
const SETTLING = 15;
const EVERY = 10;

function run(simulation: Simulation, rig: RigInput): Pick<Result, 'patch'> & { error: number } {
  const poses: Pose[] = [];
  let patch: Result['patch'];
  let samples = 0;
  const estimator: Estimator = new Estimator(rig, {
    onPose(t) {
      const pose = t > SETTLING && samples++ % EVERY === 0 && estimator.pose();
      if (pose) poses.push(pose);
    },
    onEvent({ code, t, diagnosis }) {
      if (code === 'diagnosed' && diagnosis?.patch) patch ??= { t, value: diagnosis.patch };
    },
  });
  for (const { packet } of simulation.packets()) estimator.push(packet);
  const inLastFrame = poses.filter(({ frame }) => frame === poses.at(-1)?.frame);
  if (inLastFrame.length < poses.length / 2 || poses.length === 0) return { error: Infinity, patch };
  return { error: evaluate(inLastFrame, (t) => simulation.truth(t), { align: true }).positionRmse, patch };
}

export async function runCase({ robot, truth }: Case, seed: number, duration: number): Promise<Result> {
  const { rig: sensors, ...options } = ROBOTS[robot];
  const stated = { origin: { lat: 47, lon: 8, alt: 400 }, sensors } as RigInput;
  const right = mergePatch(stated, { sensors: truth }) as RigInput;
  const simulation = simulate({ ...options, rig: right, seed, duration, rest: 3 });
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mins-tune-'));
  try {
    writeRecording(folder, { rig: stated, packets: simulation.packets() });
    const start = performance.now();
    const { repairs } = await tune(folder, stated);
    const seconds = (performance.now() - start) / 1000;
    const { error, patch } = run(simulation, stated);
    const errorWith = (rig: unknown): number => run(simulation, rig as RigInput).error;
    const errors = {
      stated: error,
      patched: patch && errorWith(mergePatch(stated, patch.value)),
      tuned: errorWith(repaired(stated, repairs)),
      right: errorWith(right),
    };
    return { errors, patch, repairs, seconds };
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}
