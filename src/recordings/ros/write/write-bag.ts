// Simulated packets as a ROS 2 bag: one indexed MCAP file, with the rig's mounts on /tf_static.
import fs from 'node:fs';
import { stringify } from '@foxglove/rosmsg';
import { MessageWriter } from '@foxglove/rosmsg2-serialization';
import { McapWriter } from '@mcap/core';
import { fromRows, invert, type Transform } from '../../../math/se3.js';
import { toQuaternion } from '../../../math/so3.js';
import { packetChecker } from '../../../protocol/packets.js';
import { aidingSensors, perTopic, sendingSensors, sendsPackets } from '../../../protocol/rig-sensors.js';
import type { Rig } from '../../../protocol/rig.js';
import type { ImuPacket } from '../../../protocol/sensors/imu.js';
import type { Packet } from '../../../protocol/sensors/index.js';
import { accessing, fileError } from '../../files.js';
import { checkTopics } from '../../plain/write.js';
import { standardDefinitions } from '../definitions.js';
import { messageForm, xyz, xyzw } from './messages.js';

const TIME = `${'='.repeat(80)}\nMSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec\n`;
/** Reliable and transient local, so that a listener which starts after `ros2 bag play` gets the message too. */
const LATCHED = `- history: 1
  depth: 1
  reliability: 1
  durability: 1
  deadline: {sec: 0, nsec: 0}
  lifespan: {sec: 0, nsec: 0}
  liveliness: 1
  liveliness_lease_duration: {sec: 0, nsec: 0}
  avoid_ros_namespace_conventions: false`;

type Publish = (arrival: number, message: object) => Promise<void>;

function stampOf(file: string, t: number): { sec: number; nanosec: number } {
  // ROS takes a stamp of zero for none.
  if (!(t > 0 && t < 2 ** 31))
    throw fileError(file, `cannot hold the stamp ${t}`, 'Give a startTime that keeps all stamps between 0 and 2^31.');
  const sec = Math.floor(t);
  return { sec, nanosec: Math.min(Math.round((t - sec) * 1e9), 1e9 - 1) };
}

/** From base_link to the IMU if the rig has a body, and from the IMU to each sensor. A frame has its sensor's name. */
function mountsOf(rig: Rig, stamp: object): object[] {
  const [{ sensor: imu }] = sendingSensors(rig);
  const link = (parent: string, child: string, { R, p }: Transform): object => ({
    header: { stamp, frame_id: parent },
    child_frame_id: child,
    transform: { translation: xyz(p), rotation: xyzw(toQuaternion(R)) },
  });
  return [
    ...(rig.T_imu_body ? [link('base_link', frameOf(rig, imu), invert(fromRows(rig.T_imu_body)))] : []),
    ...aidingSensors(rig)
      .filter(([, config]) => sendsPackets(config))
      .map(([name, config]) => link(frameOf(rig, imu), frameOf(rig, name), fromRows(config.T_imu_sensor))),
  ];
}

const frameOf = (rig: Rig, sensor: string): string =>
  rig.sensors[sensor].type === 'camera' ? `${sensor}_optical` : sensor;

/** `arrival`, on the IMU's clock, becomes a message's receive time. The file must be new. */
export async function writeBag(
  file: string,
  rig: Rig,
  packets: Iterable<{ arrival: number; packet: Packet }>,
): Promise<void> {
  checkTopics(rig);
  const sources = sendingSensors(rig)
    .flatMap(perTopic)
    .map((source) => ({ ...source, form: messageForm(source) }));
  const descriptor = accessing(file, 'written', () => fs.openSync(file, 'wx'));
  let position = 0n;
  const write = (bytes: Uint8Array): Promise<void> => {
    accessing(file, 'written', () => fs.writeFileSync(descriptor, bytes));
    position += BigInt(bytes.length);
    return Promise.resolve();
  };
  const writer = new McapWriter({ writable: { write, position: () => position } });

  async function advertise(topic: string, type: string, qos = ''): Promise<Publish> {
    const definitions = standardDefinitions(type, true) ?? [];
    // The library has ROS 1's built-in type `time`, which ROS 2's tools do not know.
    const text = `${stringify(definitions).replace(/^time /gm, 'builtin_interfaces/Time ')}\n${TIME}`;
    const schema = { name: type.replace('/', '/msg/'), encoding: 'ros2msg', data: Buffer.from(text) };
    const channelId = await writer.registerChannel({
      schemaId: await writer.registerSchema(schema),
      topic: topic.replace(/^\/?/, '/').replace(/\/$/, ''),
      messageEncoding: 'cdr',
      metadata: new Map([['offered_qos_profiles', qos]]),
    });
    const encoder = new MessageWriter(definitions);
    return (arrival, message) => {
      const { sec, nanosec } = stampOf(file, arrival);
      const logTime = BigInt(sec) * 1_000_000_000n + BigInt(nanosec);
      const data = encoder.writeMessage(message);
      return writer.addMessage({ channelId, sequence: 0, logTime, publishTime: logTime, data });
    };
  }

  try {
    await writer.start({ profile: 'ros2', library: 'mins-server' });
    const topics = [];
    for (const source of sources)
      topics.push({ ...source, publish: await advertise(source.config.topic, source.form.type) });
    const [check, publishMounts] = [packetChecker(rig), await advertise('/tf_static', 'tf2_msgs/TFMessage', LATCHED)];
    let isFirst = true;
    for (const { arrival, packet } of packets) {
      if (isFirst) await publishMounts(arrival, { transforms: mountsOf(rig, stampOf(file, arrival)) });
      isFirst = false;
      const checked = check(packet);
      for (const { sensor, config, half, form, publish } of topics) {
        if (sensor !== packet.sensor || (half && !(packet as Partial<ImuPacket>)[half])) continue;
        // Checking turns bytes into arrays, but it also converts units, which the bag must keep.
        const sent = ['lidar', 'laser', 'camera'].includes(config.type) ? checked : packet;
        const { frame = frameOf(rig, sensor), ...fields } = form.fieldsOf(sent as never);
        await publish(arrival, { header: { stamp: stampOf(file, packet.t), frame_id: frame }, ...fields });
      }
    }
    await writer.end();
  } finally {
    fs.closeSync(descriptor);
  }
}
