// Runs the filter and the smoother on one simulation, and scores both.
import { evaluate } from '#src/evaluation/evaluate.js';
import { smoothPackets } from '#src/mapping/smoothing/smooth.js';
import { row } from '#src/math/mat3.js';
import { add, addScaled, distance, ZERO } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { simulate } from '#src/simulator/index.js';
import { IMU } from './scenario.js';

const withCovariance = (pose) => ({
  ...pose,
  covariance: [
    ...[0, 1, 2].flatMap((i) => [...row(pose.positionCovariance, i), ...ZERO]),
    ...[0, 1, 2].flatMap((i) => [...ZERO, ...row(pose.rotationCovariance, i)]),
  ],
});

/** The largest step between two poses that their velocities do not explain, in metres. */
export function largestJump(poses) {
  const jumps = poses.slice(1).map((pose, i) => {
    const { t, position, velocity } = poses[i];
    return distance(pose.position, addScaled(position, add(velocity, pose.velocity), (pose.t - t) / 2));
  });
  return jumps.reduce((a, b) => Math.max(a, b), 0);
}

/** Takes the options of `drive`, and `maps`. `filtered` are the poses as they were published. */
export async function smoothDrive({
  sensors,
  believed = {},
  behaviour,
  rig: extra,
  start = 'given',
  sigma,
  alter = (packet) => [packet],
  maps,
  ...options
}) {
  const truthRig = { ...extra, sensors: { imu: IMU, ...sensors } };
  const simulation = simulate({
    trajectory: 'car',
    duration: 30,
    seed: 1,
    ...options,
    rig: truthRig,
    sensors: behaviour,
  });
  const patched = Object.entries(truthRig.sensors).map(([name, config]) => [name, { ...config, ...believed[name] }]);
  const initialState =
    start === 'cold' ? undefined : simulation.initialState(start === 'given' ? undefined : start, sigma);
  const rig = parseRig({ ...truthRig, sensors: Object.fromEntries(patched), initialState });
  const packets = [...simulation.packets()].flatMap(({ packet }) => alter(packet));
  const filtered = [];
  const run = await smoothPackets(packets, rig, { maps, onPose: (pose) => filtered.push(pose) });
  const smoothed = Array.from({ length: run.track.length }, (_, i) => withCovariance(run.track.poseAt(i)));
  const score = (poses, align = false) =>
    evaluate(
      poses.filter((_, i) => i % 7 === 0),
      simulation.truth,
      { align },
    );
  return { ...run, simulation, rig, packets, filtered, smoothed, score };
}
