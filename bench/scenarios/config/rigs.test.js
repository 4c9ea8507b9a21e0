import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { evaluate } from '#src/evaluation/index.js';
import { compose, fromRows } from '#src/math/se3.js';
import { readRig } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';

const FOLDER = fileURLToPath(new URL('../../../config/rigs/', import.meta.url));

const CASES = {
  'car.yaml': { trajectory: 'car', frame: 'enu', metres: 1 },
  'drone.yaml': { trajectory: 'drone', frame: 'enu', metres: 0.1 },
  'laser.yaml': { trajectory: 'warehouse', frame: 'local', metres: 0.05, align: true },
  'lidar.yaml': { trajectory: 'drone', frame: 'local', metres: 0.05, align: true },
  'mecanum.yaml': { trajectory: 'mecanum', frame: 'local', metres: 0.2 },
  // The mount is being calibrated, and is still about a centimetre uncertain.
  'motion-capture.yaml': { trajectory: 'drone', frame: 'local', metres: 0.02 },
  'quadcopter.yaml': { trajectory: 'drone', frame: 'enu', metres: 0.5 },
  'ros-car.yaml': { trajectory: 'car', frame: 'enu', metres: 1 },
  'stereo.yaml': { trajectory: 'drone', frame: 'local', metres: 0.03, align: true },
  'underwater.yaml': { trajectory: 'underwater', frame: 'local', metres: 0.05, align: true },
  'warehouse.yaml': { trajectory: 'warehouse', frame: 'local', metres: 0.1, align: true },
};

t.same(fs.readdirSync(FOLDER).sort(), Object.keys(CASES), 'every example has a case');

for (const [name, { trajectory, frame, metres, align }] of Object.entries(CASES)) {
  t.test(`${name} starts by itself and follows the truth`, async (t) => {
    const rig = readRig(FOLDER + name);
    const simulation = simulate({ rig, trajectory, seed: 1, rest: 3, duration: 30 });
    const poses = [];
    const estimator = new Estimator(rig, { onPose: (time) => time > 20 && poses.push(estimator.pose()) });
    for (const { packet } of simulation.packets()) estimator.push(packet);

    const truth = (time) =>
      rig.T_imu_body ? compose(simulation.truth(time), fromRows(rig.T_imu_body)) : simulation.truth(time);
    const score = evaluate(poses, truth, { align });
    t.equal(score.count, 2000);
    t.match(estimator.health(), { status: 'tracking', frame });
    t.ok(score.positionRmse < metres, `${score.positionRmse} m`);
    t.ok(score.orientationRmse < 0.03, `${score.orientationRmse} rad`);
  });
}
