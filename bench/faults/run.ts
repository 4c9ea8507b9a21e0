// Runs one fault, and beside it the same drive without the faulty packets.
import { Estimator, type Packet, type Pose } from '#src/estimator/index.js';
import { evaluate } from '#src/evaluation/index.js';
import { Random } from '#src/math/random.js';
import { simulate, type Simulation } from '#src/simulator/index.js';
import { FAULTS, ONSET, type Values } from './faults.js';
import { RIGS } from './rigs.js';

export interface Case {
  rig: string;
  sensor: string;
  fault: string;
  seed: number;
}

export interface Result {
  /** Position RMSE in metres from the fault's onset on: with the fault, and with the faulty packets left out. */
  error: number;
  without: number;
  /** Whether a diagnosis named the sensor, and the diagnoses that named another. */
  isNamed: boolean;
  falseBlames: string[];
  /** The share of `tracking` poses whose horizontal or vertical error exceeds 5 sigmas. */
  overconfident: number;
  resets: number;
}

const FAR_SIGMAS = 5;
const POSE_STRIDE = 10;
/** A fault from the start is scored from this many seconds on, since no start can know at once whom to believe. */
const SETTLED = 15;

/** Every fault on every sensor that it can strike. */
export const allCases = (): Omit<Case, 'seed'>[] =>
  Object.entries(RIGS).flatMap(([rig, { sensors }]) =>
    Object.entries(sensors).flatMap(([sensor, { type }]) =>
      Object.keys(FAULTS).flatMap((fault) => (FAULTS[fault].types.includes(type) ? [{ rig, sensor, fault }] : [])),
    ),
  );

const anchorOf = (packet: Values): unknown => packet.anchor;

function isFarOff({ position, covariance, t }: Pose, simulation: Simulation): boolean {
  const truth = simulation.truth(t).p;
  return [0, 1, 2].some((i) => (position[i] - truth[i]) ** 2 > FAR_SIGMAS ** 2 * covariance[7 * i]);
}

export function runCase(
  { rig, sensor, fault, seed }: Case,
  listen?: (estimator: Estimator, line: string) => void,
): Result {
  const [{ trajectory, sensors, behaviour, seconds }, kind] = [RIGS[rig], FAULTS[fault]];
  const { from = ONSET, seconds: length = Infinity, anchor } = kind;
  const simulation = simulate({ rig: { sensors }, trajectory, sensors: behaviour, duration: seconds, seed });
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  const isOfSource = (packet: Packet): boolean => packet.sensor === sensor && (!anchor || anchorOf(packet) === anchor);
  const isStruck = (packet: Packet): boolean => isOfSource(packet) && packet.t >= from && packet.t < from + length;
  const before = packets.filter((packet) => isOfSource(packet) && packet.t < from);
  const lastLike = (packet: Packet): Values => before.findLast((each) => anchorOf(each) === anchorOf(packet)) ?? {};
  const random = new Random(seed);
  const isCold = from === 0;
  const hasPositions = Object.values(sensors).some(({ type }) => ['gnss', 'pose', 'range'].includes(type));
  const isAligned = !isCold || hasPositions;

  function drive(input: Packet[], onLine?: typeof listen): { error: number; poses: Pose[]; blames: string[] } {
    const [poses, blames]: [Pose[], string[]] = [[], []];
    let samples = 0;
    const estimator: Estimator = new Estimator(
      { sensors, ...(!isCold && { initialState: simulation.initialState() }) },
      {
        onPose(t) {
          if (samples++ % POSE_STRIDE === 0 && t >= (isCold ? SETTLED : from)) poses.push(estimator.pose() as Pose);
        },
        onEvent({ t, code, message, diagnosis }) {
          onLine?.(estimator, `${t.toFixed(2)} ${diagnosis?.code ?? code}: ${message}`);
          if (code === 'diagnosed' && diagnosis?.sensor) blames.push(`${diagnosis.code} of ${diagnosis.sensor}`);
        },
      },
    );
    for (const packet of input) estimator.push(packet);
    const error =
      poses.length > 0 ? evaluate(poses, (t) => simulation.truth(t), { align: !isAligned }).positionRmse : Infinity;
    return { error, poses, blames: [...new Set(blames)] };
  }

  const struck = drive(
    packets.map((packet) =>
      isStruck(packet)
        ? { ...packet, ...kind.change(packet, { age: packet.t - from, last: lastLike(packet), random }) }
        : packet,
    ),
    listen,
  );
  // No filter runs without its IMU, so a faulty IMU is compared with a sound one.
  const without = drive(sensors[sensor].type === 'imu' ? packets : packets.filter((packet) => !isStruck(packet)));
  const tracking = struck.poses.filter(({ status }) => status === 'tracking');
  const isOwn = (blame: string): boolean => blame.endsWith(` of ${sensor}`);
  return {
    error: struck.error,
    without: without.error,
    isNamed: struck.blames.some(isOwn),
    falseBlames: struck.blames.filter((blame) => !isOwn(blame)),
    overconfident:
      isAligned && tracking.length > 0
        ? tracking.filter((pose) => isFarOff(pose, simulation)).length / tracking.length
        : 0,
    resets: struck.poses.at(-1)?.resets ?? 0,
  };
}
