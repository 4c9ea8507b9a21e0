// V8 compiles code only once it has run for a while, and throws it away when it meets an object of a new shape. A few
// simulated sessions get both over with, so that no robot waits for them. They take the same way as a robot's data, for
// a copy between threads or a decoder gives objects other shapes than a literal does.
import { parseRig, type RigInput } from '../../protocol/rig.js';
import { encode, type Encoding } from '../../protocol/wire.js';
import { simulate } from '../../simulator/index.js';
import type { Batch, Command, Report } from '../commands.js';
import { packMail, unpackMail } from '../mail.js';
import { Pulse } from '../pulse.js';
import { Host } from './host.js';

const SESSIONS = 8;
const SECONDS = 12;
const PACKETS_A_FRAME = 8;
const FRAMES_A_BATCH = 10;

const WHEELED: RigInput['sensors'] = {
  imu: { type: 'imu' },
  wheel: { type: 'wheel', radii: [0.3, 0.3], baseline: 1.5 },
};

const inGroups = <Item>(items: Item[], size: number): Item[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, k) => items.slice(k * size, (k + 1) * size));

function rehearsalOf(sensors: RigInput['sensors'], encoding: Encoding): { rig: RigInput; batches: Batch[] } {
  const simulation = simulate({
    rig: { sensors },
    trajectory: 'warehouse',
    duration: SECONDS,
    sensors: { imu: { rate: 100 }, ...(sensors.gnss && { gnss: { rate: 1 } }) },
  });
  // Cloned, or the encoder would box the simulator's vectors, which come from the filter's own functions.
  const packets = structuredClone([...simulation.packets()].map(({ packet }) => packet));
  const messages = [...inGroups(packets, PACKETS_A_FRAME), { type: 'flush' }];
  const batches = inGroups(messages, FRAMES_A_BATCH).map((group) => ({
    frames: group.map((message) => Buffer.from(encode(message, encoding))),
    encodings: group.map(() => encoding),
    senders: group.map(() => ({ id: 0, encoding })),
  }));
  return { rig: { sensors, initialState: simulation.initialState() }, batches };
}

export async function warmUp(): Promise<void> {
  let hear: ((report: Report) => void) | undefined;
  const host = new Host({}, new Pulse(), (report) => hear?.(report));
  const send = (...commands: Command[]): void => host.receive(unpackMail(structuredClone(packMail(commands))));
  const feed = (key: number, batch: Batch): Promise<void> =>
    new Promise((done, fail) => {
      let left = batch.frames.length;
      hear = ({ progress, faults }) => {
        if (faults.length > 0 || progress.some(({ badPackets }) => badPackets > 0))
          fail(new Error(`The warm-up failed: ${faults.at(0)?.stack ?? 'a packet was refused'}`));
        for (const { seconds } of progress) left -= seconds.length;
        if (left === 0) done();
      };
      send({ type: 'batch', key, batch });
    });

  const rehearsals = [rehearsalOf(WHEELED, 'msgpack'), rehearsalOf({ ...WHEELED, gnss: { type: 'gnss' } }, 'json')];
  send({ type: 'subscribe', subscriber: 0, query: { topics: ['pose', 'health', 'events'], rate: 50 } });
  for (let key = 0; key < SESSIONS; key++) {
    const { rig, batches } = rehearsals[key % rehearsals.length];
    send({
      type: 'request',
      ticket: key,
      request: { type: 'open', key, id: 'warm-up', opening: { rig: parseRig(rig) } },
    });
    host.publishHealth();
    for (const batch of batches) await feed(key, batch);
    host.publishHealth();
    send({ type: 'remove', key });
  }
}
