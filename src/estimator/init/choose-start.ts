import { sensorsOfType } from '../../protocol/rig.js';
import type { SensorType } from '../../protocol/sensors/index.js';
import type { WheelPacket } from '../../protocol/sensors/wheel.js';
import { readingsOf } from '../sensors/wheel/kinematics.js';
import { last } from '../time.js';
import { cameraStart, isViewMoving, recentFootage } from './camera-start.js';
import { gnssStart, gnssTrack } from './gnss-start.js';
import { lidarMotion } from './lidar-start.js';
import { poseStart } from './pose-start.js';
import { REST_SECONDS, restStart } from './rest-start.js';
import { coveredPackets, type Evidence, type Start } from './seed.js';
import { wheelStart } from './wheel-start.js';

/** Seconds. An IMU cannot tell rest from steady cruising, so it waits this long for a sensor that can. */
const SECOND_OPINION_SECONDS = 1.8;
/** Wheels that are heard from are waited for this long before a start without them. */
const WHEEL_PATIENCE_SECONDS = 3.5;

function firstOf<Item>(items: Item[], attempt: (item: Item) => Start | undefined): Start | undefined {
  for (const item of items) {
    const start = attempt(item);
    if (start) return start;
  }
  return undefined;
}

/** The best start that the evidence allows, if any. */
export function chooseStart(evidence: Evidence): Start | undefined {
  const { session, readings } = evidence;
  const seconds = last(readings).t - readings[0].t;
  const fromPose = firstOf(sensorsOfType(session.rig, 'pose'), ([name]) => poseStart(evidence, name));
  if (fromPose) return fromPose;

  const wheels = sensorsOfType(session.rig, 'wheel');
  const wheelReadings = wheels.flatMap(([name, { input }]) =>
    coveredPackets<WheelPacket>(evidence, name).flatMap(({ packet }) => readingsOf(packet, input)),
  );
  const wheelsTurn = wheelReadings.some((value) => value !== 0);
  if (wheelReadings.length > 0) {
    if (!wheelsTurn && seconds <= REST_SECONDS) return undefined;
    const start =
      (wheelsTurn ? undefined : restStart(evidence)) ??
      firstOf(wheels, ([name, config]) => wheelStart(evidence, name, config));
    if (start || seconds < WHEEL_PATIENCE_SECONDS) return start;
  }

  const track = gnssTrack(evidence);
  const footage = recentFootage(evidence);
  const [scanner, scanConfig] =
    sensorsOfType(session.rig, 'lidar').find(([name]) => evidence.packets[name].length > 0) ?? [];
  const scanned = scanner && scanConfig ? lidarMotion(evidence, scanner, scanConfig) : undefined;
  const hasSpoken: Partial<Record<SensorType, unknown>> = { nonholonomic: true, gnss: track };
  const expectsMore = session.aiding.some(([, { type, enabled }]) => enabled && !hasSpoken[type]);
  if (expectsMore && !footage && !scanned && seconds < SECOND_OPINION_SECONDS) return undefined;
  const isMoving = wheelsTurn || track?.isMoving || scanned?.isMoving || (footage && isViewMoving(footage));
  if (!isMoving && seconds <= REST_SECONDS) return undefined;
  return (
    (isMoving ? undefined : restStart(evidence)) ??
    (footage && cameraStart(evidence, footage)) ??
    (scanned?.isKnown ? scanned.toStart(`from the IMU and ${scanner}`) : undefined) ??
    (track && gnssStart(evidence, track))
  );
}

/** What chooseStart is waiting for, in the user's terms. */
export function describeWait({ session, readings }: Evidence): string {
  if (readings.length === 0) return `Samples from ${session.imuName}, stamped in seconds.`;
  // One camera shows motion, but not its scale.
  const isMono = sensorsOfType(session.rig, 'camera').length === 1;
  const names = session.aiding
    .filter(([, { type, enabled }]) => enabled && type !== 'nonholonomic' && !(type === 'camera' && isMono))
    .map(([name]) => name);
  const inMotion = names.length > 0 ? `, or a second of data from ${names.join(' or ')} on the IMU's clock` : '';
  return `A second at rest, with the IMU reading gravity in m/s²${inMotion}.`;
}
