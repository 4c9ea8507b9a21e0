import fs from 'node:fs';
import t from 'tap';
import { parse } from 'yaml';
import { Estimator } from '#src/estimator/index.js';
import { parseDocument } from '#src/protocol/document.js';
import { parseRig } from '#src/protocol/rig.js';
import { simulate } from '#src/simulator/index.js';

const page = fs.readFileSync(new URL('../../docs/from-ros.md', import.meta.url), 'utf8');
const [rosText, rigText] = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
const yawOf = ([x, y, z, w]) => Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z));
const wrap = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));

t.test('the rig that the manual converts from robot_localization localizes that robot', async (t) => {
  const rig = parseRig(parseDocument(Buffer.from(rigText), 'from-ros.md', 'bad_rig'));
  const { yaw_offset: yawOffset } = parse(rosText).navsat_transform.ros__parameters;
  const sensors = { gnss: { delay: 1.5 } };
  const simulation = simulate({ rig, trajectory: 'warehouse', seed: 1, duration: 20, rest: 3, sensors });
  const trueYaw = (time) => yawOf(simulation.truePose(time).orientation);

  const estimator = new Estimator(rig);
  for (const { packet } of simulation.packets()) {
    // The yaw is what the ROS parameters imply, not what the rig's own mount does, so a wrong sign of that mount fails.
    estimator.push(packet.sensor === 'compass' ? { ...packet, yaw: wrap(trueYaw(packet.t) - yawOffset) } : packet);
  }

  const pose = estimator.pose();
  const [x, y] = simulation.truePose(pose.t).position;
  t.match(pose, { frame: 'enu', status: 'tracking', resets: 0 });
  t.ok(Math.hypot(pose.position[0] - x, pose.position[1] - y) < 1, 'the position is within 1 m');
  t.ok(Math.abs(wrap(yawOf(pose.orientation) - trueYaw(pose.t))) < 0.05, 'the yaw is within 0.05 rad');
});
