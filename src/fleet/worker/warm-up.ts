// V8 compiles the filter only once it has run for a while, and throws that code away when a second session settles the
// shapes of its objects. A few simulated sessions get both over with, so that no robot waits for them.
import { Estimator, type Packet, type RigInput } from '../../estimator/index.js';
import { decodePackets } from '../../protocol/frame-reader.js';
import { encode } from '../../protocol/wire.js';
import { simulate } from '../../simulator/index.js';

const SESSIONS = 8;
const SECONDS = 12;

const RIG: RigInput = {
  sensors: { imu: { type: 'imu' }, wheel: { type: 'wheel', radii: [0.3, 0.3], baseline: 1.5 }, gnss: { type: 'gnss' } },
};

export function warmUp(): void {
  const simulation = simulate({
    rig: RIG,
    trajectory: 'warehouse',
    duration: SECONDS,
    sensors: { imu: { rate: 100 }, gnss: { rate: 1 } },
  });
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  const frame = Buffer.from(encode(packets, 'msgpack'));
  for (let session = 0; session < SESSIONS; session++) {
    const rig = { ...RIG, initialState: simulation.initialState() };
    const estimator: Estimator = new Estimator(rig, { onPose: () => void estimator.pose() });
    for (const packet of decodePackets(frame, 'msgpack')) estimator.push(packet as Packet);
    estimator.health();
  }
}
