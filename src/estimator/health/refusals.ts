// Remembers why packets were refused, so that health can tell a sensor that is not understood from one that is silent.
import { byNearness, suggest } from '../../protocol/explain.js';
import { InputError, isRecord, quote } from '../../protocol/input-error.js';
import type { Rig } from '../../protocol/rig.js';
import { SENSOR_PROTOCOLS, type SensorConfig } from '../../protocol/sensors/index.js';
import type { Finding } from '../context/finding.js';
import type { RigContext } from '../context/rig-context.js';
import type { SensorActivity } from './sensor-activity.js';

/** Refused packets in a row. Times are on the monitor's clock. */
interface Run {
  packets: number;
  at: number;
  /** The longest wait between two of them. */
  interval: number;
}

export interface Refusals {
  /** By sensor. `received` is its count of valid packets, which ends the run by rising. */
  readonly ofSensors: Map<string, Run & { received: number; reason: string; fix: string }>;
  /** By quoted name that the rig lacks. `fits` are the sensors that would take the packets, the nearest name first. */
  readonly ofNames: Map<string, Run & { fits: string[]; fix: string }>;
}

export interface RefusalInput {
  context: RigContext;
  activities: Readonly<Record<string, SensorActivity>>;
  now: number;
}

const MOST_NAMES = 8;
const LONGEST_NAME = 64;
/** The packets in a row that are reported before a sensor counts as silent: if it has sent no valid one, and if it has. */
export const LEAST_REFUSALS = { unheard: 10, heard: 100 };
/** A run is over after these seconds without a packet, beyond two of its intervals. One after `longest` is a new run. */
const PAUSE = { least: 3, longest: 30 };

export const createRefusals = (): Refusals => ({ ofSensors: new Map(), ofNames: new Map() });

const goesOn = ({ at, interval }: Run, now: number): boolean => now - at <= PAUSE.least + 2 * interval;

const extended = (run: Run | undefined, now: number): Run =>
  run && now - run.at <= PAUSE.longest
    ? { packets: run.packets + 1, at: now, interval: Math.max(run.interval, now - run.at) }
    : { packets: 1, at: now, interval: 0 };

function wouldTake(config: SensorConfig, packet: unknown): boolean {
  try {
    SENSOR_PROTOCOLS[config.type].packetChecker(config)(packet);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

function noteName({ ofNames }: Refusals, { sensors }: Rig, packet: Record<string, unknown>, now: number): number {
  const key = quote(packet.sensor);
  let known: { fits: string[]; fix: string } | undefined = ofNames.get(key);
  if (!known) {
    if (ofNames.size >= MOST_NAMES) for (const [other, run] of ofNames) if (!goesOn(run, now)) ofNames.delete(other);
    if (ofNames.size >= MOST_NAMES) return 0;
    const name = typeof packet.sensor === 'string' ? packet.sensor.slice(0, LONGEST_NAME) : '';
    const names = byNearness(name, Object.keys(sensors));
    known = {
      fits: names.filter((sensor) => wouldTake(sensors[sensor], { ...packet, sensor })),
      fix: suggest(name, names),
    };
  }
  const run = extended(ofNames.get(key), now);
  ofNames.set(key, { ...known, ...run });
  return run.packets;
}

/** Returns the length of the run that the packet belongs to; 0 if it is not followed. */
export function noteRefusal(
  refusals: Refusals,
  { context, now }: RefusalInput,
  packet: unknown,
  error: InputError,
): number {
  if (!isRecord(packet)) return 0;
  const { sensor } = packet;
  if (typeof sensor !== 'string' || !Object.hasOwn(context.rig.sensors, sensor))
    return noteName(refusals, context.rig, packet, now);
  const { received } = context.memory.arrivals[sensor];
  const known = refusals.ofSensors.get(sensor);
  const run = extended(known?.received === received ? known : undefined, now);
  refusals.ofSensors.set(sensor, { ...run, received, reason: `${error.path} ${error.problem}`, fix: error.fix });
  return run.packets;
}

const counted = (packets: number): string => (packets === 1 ? '1 packet' : `${packets} packets`);

function sensorFindings({ ofSensors }: Refusals, { context, activities, now }: RefusalInput): Finding[] {
  return [...ofSensors].flatMap(([sensor, run]) => {
    const { packets, received, reason, fix } = run;
    const least = activities[sensor].state === 'silent' ? 1 : LEAST_REFUSALS[received > 0 ? 'heard' : 'unheard'];
    if (context.memory.arrivals[sensor].received !== received || packets < least || (received > 0 && !goesOn(run, now)))
      return [];
    const which =
      received > 0 ? `The last ${counted(packets)} of ${sensor}` : `All that ${sensor} has sent, ${counted(packets)},`;
    const message = `${which} had to be refused: ${reason}.`;
    return [{ code: 'refused', sensor, message, evidence: { packets }, fix }];
  });
}

function nameFindings({ ofNames }: Refusals, { context, activities, now }: RefusalInput): Finding[] {
  // No sensor becomes silent before the IMU's first sample, since that starts the clock.
  const isMissing = (sensor: string): boolean =>
    activities[sensor].state === 'silent' || (sensor === context.imuName && activities[sensor].heardAt === undefined);
  const findings: Finding[] = [];
  const others: [string, Run & { fix: string }][] = [];
  for (const [name, run] of ofNames) {
    if (!goesOn(run, now)) continue;
    const { packets } = run;
    const sensor = run.fits.find((each) => isMissing(each) && !findings.some((finding) => finding.sensor === each));
    if (sensor !== undefined) {
      const message = `Nothing comes as ${sensor}, while ${counted(packets)} of its kind came with the sensor ${name}, which the rig does not have.`;
      const fix = `If they are those of ${sensor}, give it one name in the packets and in the rig.`;
      findings.push({ code: 'unknown_sensor', sensor, message, evidence: { packets }, fix });
    } else if (packets >= LEAST_REFUSALS.unheard) others.push([name, run]);
  }
  if (others.length === 0) return findings;
  const packets = others.reduce((sum, [, run]) => sum + run.packets, 0);
  const message = `${counted(packets)} came with the sensor ${others.map(([name]) => name).join(' or ')}, which the rig does not have.`;
  const fix = `${others[0][1].fix} Or add the sensor to the rig, and PUT that.`;
  return [...findings, { code: 'unknown_sensor', message, evidence: { packets }, fix }];
}

export const refusalFindings = (refusals: Refusals, input: RefusalInput): Finding[] => [
  ...sensorFindings(refusals, input),
  ...nameFindings(refusals, input),
];
