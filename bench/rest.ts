// Parks a robot for hours, and checks that it stays put and that its covariance stays positive definite.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { Estimator } from '#src/estimator/index.js';
import { distance, type Vec3, vec3 } from '#src/math/vec3.js';
import type { RigInput } from '#src/protocol/rig.js';
import { simulate } from '#src/simulator/index.js';
import { commandOf, parsePositive } from './command.js';
import { cpuMilliseconds, round } from './measure.js';

const command = commandOf('bench:rest').argument('[hours]', 'how long to park', parsePositive, 8).parse();
const [hours] = command.processedArgs as [number];

const RIGS: Record<string, RigInput['sensors']> = {
  'wheels and GNSS': {
    wheel: { type: 'wheel', radii: [0.3, 0.3], baseline: 1.5, noise: 0.02, calibrate: ['intrinsics'] },
    gnss: { type: 'gnss' },
  },
  'IMU alone': {},
};
const RATES: Record<string, number> = { imu: 10, wheel: 5, gnss: 1 };
const SECONDS_BETWEEN_LOOKS = 10;

function park(aiding: RigInput['sensors']): object {
  const rig: RigInput = { sensors: { imu: { type: 'imu' }, ...aiding } };
  const sensors = Object.fromEntries(Object.keys(rig.sensors).map((name) => [name, { rate: RATES[name] }]));
  const duration = 3600 * hours;
  const simulation = simulate({ rig, trajectory: 'warehouse', seed: 1, rest: duration, duration, sensors });
  const tally = { looks: 0, notAtRest: 0, notDefinite: 0, diagnoses: 0 };
  const estimator = new Estimator(
    { ...rig, initialState: 'gnss' in aiding ? simulation.initialState() : undefined },
    { onEvent: ({ code }) => void (tally.diagnoses += Number(code === 'diagnosed')) },
  );
  let first: Vec3 | undefined;
  let [moved, sigma] = [0, 0];
  const milliseconds = cpuMilliseconds(() => {
    for (const { arrival, packet } of simulation.packets()) {
      estimator.push(packet);
      const pose = arrival >= (tally.looks + 1) * SECONDS_BETWEEN_LOOKS && estimator.pose();
      if (!pose) continue;
      tally.looks++;
      tally.notAtRest += Number(!estimator.health().atRest);
      const covariance = Matrix.from1DArray(6, 6, pose.covariance);
      tally.notDefinite += Number(!new CholeskyDecomposition(covariance).isPositiveDefinite());
      moved = Math.max(moved, distance(vec3(pose.position), (first ??= vec3(pose.position))));
      sigma = Math.sqrt(pose.covariance[0]);
    }
  });
  const { resets, sensors: health } = estimator.health();
  const numeric = Object.values(health).reduce((sum, { dropped }) => sum + (dropped.numeric ?? 0), 0);
  if (tally.notDefinite + numeric + resets > 0) process.exitCode = 1;
  const metres = { moved: round(moved, 3), sigma: round(sigma, 3) };
  return { ...tally, numeric, resets, ...metres, cpuSeconds: round(milliseconds / 1000, 0) };
}

console.table(Object.fromEntries(Object.entries(RIGS).map(([name, aiding]) => [name, park(aiding)])));
