// Faults to put into a simulated run, and what the run then tells its user.
import { addScaled, distance } from '#src/math/vec3.js';

/** An `alter` that merges `change(packet)` into a sensor's packets from `from` to `to`. */
export const during = (sensor, from, to, change) => (packet) => [
  packet.sensor === sensor && packet.t >= from && packet.t < to ? { ...packet, ...change(packet) } : packet,
];

/** Each diagnosis that was raised, as `code` or `code of sensor`, once and sorted. */
export const raised = ({ diagnosed }) =>
  [...new Set(diagnosed.map(({ code, sensor }) => (sensor ? `${code} of ${sensor}` : code)))].sort();

/** Asserts that just these diagnoses were raised, and that all is well in the end. */
export function assertPassed(t, run, expected) {
  t.strictSame(raised(run), expected.toSorted(), 'what was diagnosed');
  t.strictSame([run.health.status, run.health.diagnoses], ['tracking', []], 'all has cleared');
}

/** The furthest that a fault moved the pose from that of a run without it. */
export const furthestFrom = ({ poses }, clean) =>
  Math.max(...poses.map(({ position }, k) => distance(position, clean.poses[k].position)));

/** Asserts that each jump of the poses is announced with a reason and its size, and that odom made none. It needs `everyPose`. */
export function assertJumpsAnnounced(t, { poses, events }) {
  const stepTo = (k, isStart) => {
    const [before, after] = [poses[k - 1], poses[k]];
    return distance(after.position, addScaled(before.position, before.velocity, isStart ? 0 : after.t - before.t));
  };
  for (const { t: time, code, reason, jump } of events.slice(1)) {
    t.ok(reason, `${code} has a reason`);
    if (code === 'reset') continue;
    // The event comes with the pose of its stamp, or between that and the next.
    const next = poses.findIndex((pose) => pose.t > time + 1e-6);
    const steps = code === 'started' ? [stepTo(next - 1, true)] : [stepTo(next - 1), stepTo(next)];
    t.ok(Math.abs(Math.max(...steps) - jump.metres) < 0.05, `${code} jumps as announced`, { steps, jump });
  }
  const isSmooth = ({ odom, velocity }, k) =>
    distance(odom.position, poses[k].odom.position) <
    0.01 + 0.006 * Math.max(Math.hypot(...velocity), Math.hypot(...poses[k].velocity));
  t.ok(poses.slice(1).every(isSmooth), 'odom never jumps');
}
