// Kalibr's values go before whatever the recording says.
import { fromRows, toRows } from '../../math/se3.js';
import { quote } from '../../protocol/input-error.js';
import { alongChain, type KalibrCamera } from '../kalibr/camera-chain.js';
import type { Kalibr, KalibrImu } from '../kalibr/read.js';
import { findBodyAxes } from './body-axes.js';
import { isRectified } from './camera-info.js';
import { setLens, withoutLens } from './lens.js';
import { setMount, usualMount } from './mounts.js';
import { baseTopic } from './names.js';
import { addSensor, type SensorDraft } from './sensor-draft.js';

/** In a folder, /cam0/image_raw is cam0. */
function isSame({ topic }: SensorDraft, rostopic: string | undefined): boolean {
  if (rostopic === undefined) return false;
  return baseTopic(rostopic) === baseTopic(topic) || baseTopic(rostopic).startsWith(`${baseTopic(topic)}/`);
}

function applyImu(imu: SensorDraft, { topic, noises, hasIntrinsics }: KalibrImu, isRecorded: boolean): void {
  if (!isRecorded && topic) imu.set('topic', topic);
  else if (isSame(imu, topic)) imu.set('topic', imu.topic);
  else if (topic) imu.guess('topic', imu.topic, `Kalibr calibrated ${quote(topic)}. Check that this is the same IMU.`);
  const unused = hasIntrinsics ? ' Its scales and misalignment are not used.' : '';
  const comment = `From Kalibr. Noises that were measured at rest may be several times too low for a moving robot.${unused}`;
  for (const [key, value] of Object.entries(noises)) imu.set(key, value, key === 'gyroNoise' ? comment : undefined);
}

/** The draft of each of Kalibr's cameras: by topic or else, if as many remain on both sides, in order. */
function pair(cameras: KalibrCamera[], sensors: SensorDraft[], isRecorded: boolean): SensorDraft[] {
  const free = sensors.filter(({ type, isSpare }) => type === 'camera' && !isSpare);
  const matches = cameras.map(({ topic }) => {
    const at = free.findIndex((sensor) => isSame(sensor, topic));
    return at < 0 ? undefined : free.splice(at, 1)[0];
  });
  const isInOrder = free.length === matches.filter((match) => !match).length;
  return cameras.map(({ name, topic }, i) => {
    if (matches[i]) return matches[i];
    const other = isInOrder ? free.shift() : undefined;
    if (other && isRectified(other.topic) === isRectified(topic ?? '')) {
      const comment = `Taken for Kalibr's ${name}, whose topic is ${quote(topic ?? 'not given')}. Check that it is that camera.`;
      other.guess('topic', other.topic, comment);
      return other;
    }
    const sensor = addSensor(sensors, 'camera', name);
    if (topic) sensor.set('topic', topic);
    if (isRecorded) sensor.leaveOut(`It is Kalibr's ${name}, which the recording lacks. Set its topic to use it.`);
    return sensor;
  });
}

/** For a camera without T_cam_imu: from the one in its chain that is placed best, and no surer than that one. */
function placeAlongChain(i: number, cameras: KalibrCamera[], drafts: SensorDraft[]): void {
  const chain = cameras.filter((other) => other.chain.first === cameras[i].chain.first);
  const anchor = chain.find(({ T_imu_camera }) => T_imu_camera) ?? chain[0];
  const { fields, name } = drafts[cameras.indexOf(anchor)];
  const mount = fields.get('T_imu_sensor');
  if (anchor === cameras[i] || !mount) return;
  const T = alongChain(cameras[i], anchor, fromRows(mount.value as number[][]));
  const comment = `From ${name}, by Kalibr's T_cn_cnm1.${mount.isGuess ? ' Check that one, and move both together.' : ''}`;
  drafts[i].fields.set('T_imu_sensor', { ...mount, value: toRows(T), comment });
}

export function applyKalibr(sensors: SensorDraft[], { imu, cameras }: Kalibr, isRecorded: boolean): void {
  const used = sensors.find(({ type, leftOut }) => type === 'imu' && leftOut === undefined);
  if (imu && used) applyImu(used, imu, isRecorded);
  const drafts = pair(cameras, sensors, isRecorded);
  cameras.forEach(({ name, optics, T_imu_camera, timeOffset }, i) => {
    const camera = drafts[i];
    if (typeof optics !== 'string') setLens(camera, optics, `Kalibr's ${name}`);
    else if (camera.lensFault !== undefined || !camera.fields.has('intrinsics')) withoutLens(camera, optics);
    if (T_imu_camera) camera.set('T_imu_sensor', toRows(T_imu_camera), 'From Kalibr: the inverse of T_cam_imu.');
    else if (!camera.fields.has('T_imu_sensor')) setMount(camera, usualMount('camera', findBodyAxes([], [])));
    if (timeOffset === undefined || camera.fields.get('timeOffset')?.isGuess) return;
    camera.set('timeOffset', timeOffset, "Kalibr's timeshift_cam_imu.");
  });
  cameras.forEach(({ T_imu_camera }, i) => T_imu_camera ?? placeAlongChain(i, cameras, drafts));
}
