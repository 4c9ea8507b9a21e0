// One kind of message serves several types of sensor. Its name and its data say which it is here.
import { VELOCITY_AXES } from '../../protocol/sensors/velocity.js';
import { ODOMETRY } from '../ros/convert.js';
import type { Motion } from './motion.js';
import { BAROMETER, baseTopic, GNSS, MOTION_CAPTURE, NOT_WHEELS, TRACKER, VELOCIMETER, WHEELS } from './names.js';
import type { Stream } from './survey.js';

function asVelocity(stream: Stream, motion: Motion, why: string, isOnGround = false): Stream {
  // A driver sends 0 on an axis that it does not measure. On the ground, that of z is true all the same.
  const isFused = (axis: number): boolean => motion.varies[axis] || (axis === 2 && isOnGround && motion.isGiven[axis]);
  const axes = VELOCITY_AXES.filter((_, axis) => isFused(axis));
  const flaw = axes.length === 0 ? 'Its velocity stays 0, so nothing shows which axes it measures.' : undefined;
  return { ...stream, type: 'velocity', why, axes, flaw };
}

const asOdometry = (stream: Stream, why: string): Stream => ({ ...stream, type: 'odometry', why });

/** The height in its pose, where its twist has none. */
function heightOf({ topic, messageType, count, frame, lag }: Stream, motion: Motion): Stream[] {
  const why = 'Its pose climbs, and its twist has no z. Check that this height is measured, not integrated.';
  return motion.climbs && !motion.varies[2] ? [{ topic, type: 'barometer', messageType, count, frame, lag, why }] : [];
}

/** The odometry of the robot's own drive. A wheel sensor would hold it to its x axis. */
function ofBase(stream: Stream, motion: Motion): Stream[] {
  const base: Stream = { ...stream, isBase: true };
  if (motion.twistMisfits && motion.rollsAtTwistSpeed) {
    const twists = motion.planar.byPose.map(({ t, v, w }) => ({ t: t + (stream.lag ?? 0), v, w }));
    return [{ ...stream, twists, hasWorldTwist: true }];
  }
  if (motion.twistMisfits) {
    const why =
      "Its twist does not fit its pose: it is 0, lacks an axis or is in the world's axes. So its pose is read.";
    return [asOdometry(base, why)];
  }
  if (motion.isInWorldAxes && !motion.hasWholePose) {
    const doubt =
      "Its velocity turns as the robot does, so it is in the world's axes. Run mins tune before you use this rig.";
    return [{ ...stream, doubt }];
  }
  if (!motion.movesAlong(1) && !motion.movesAlong(2)) return [stream];
  const moves = `It moves ${motion.movesAlong(1) ? 'sideways' : 'up and down'}, which a wheel sensor rules out.`;
  const isOnGround = !motion.climbs && (motion.hasTurnRate || WHEELS.test(baseTopic(stream.topic)));
  if (isOnGround && !motion.isGiven[2] && motion.hasWholePose)
    return [asOdometry(base, `${moves} Its pose is read, since its twist does not say that it stays on the ground.`)];
  return [asVelocity(base, motion, moves, isOnGround), ...heightOf(stream, motion)];
}

function ofTwists(stream: Stream, motion: Motion): Stream[] {
  const [topic, { messageType }] = [baseTopic(stream.topic), stream];
  if (VELOCIMETER.test(topic))
    return [asVelocity(stream, motion, 'By its name it measures a velocity.'), ...heightOf(stream, motion)];
  if (GNSS.test(topic) && messageType !== ODOMETRY)
    return [{ ...asVelocity(stream, motion, "By its name it is a receiver's velocity."), isInWorld: true }];
  if (stream.type === 'velocity') return [asVelocity(stream, motion, 'It holds velocities.', WHEELS.test(topic))];
  if (WHEELS.test(topic)) return ofBase(stream, motion);
  if (TRACKER.test(topic) && messageType === ODOMETRY)
    return [asOdometry(stream, 'By its name it tracks a pose of its own.')];
  return NOT_WHEELS.test(topic) ? [stream] : ofBase(stream, motion);
}

function ofPoses(stream: Stream, motion: Motion): Stream {
  if (MOTION_CAPTURE.test(baseTopic(stream.topic))) return stream;
  if (BAROMETER.test(stream.topic) && stream.messageType !== undefined && !motion.hasWholePose)
    return { ...stream, type: 'barometer', why: 'By its name only its z is measured. Check that z points up.' };
  if (!motion.startsAtOrigin) return stream;
  return asOdometry(
    stream,
    'It starts at the identity, so its frame is its own. If it does not drift, make it a pose.',
  );
}

/** The sensors that a stream is, which may be two. */
export function recast(stream: Stream): Stream[] {
  const { motion, type, flaw, role } = stream;
  if (!motion || flaw !== undefined) return [stream];
  if (role?.type === 'velocity')
    return [{ ...stream, isInWorld: role.isInWorld, axes: VELOCITY_AXES.filter((_, axis) => motion.isGiven[axis]) }];
  if (role) return [stream];
  return type === 'pose' ? [ofPoses(stream, motion)] : ofTwists(stream, motion);
}
