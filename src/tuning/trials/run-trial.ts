// Runs the estimator over a recording with one candidate rig, and measures its fit. This is the worker threads' entry.
import { median, sum } from 'd3-array';
import { Estimator, type Health, type InnovationReport, InputError, type Rig } from '../../estimator/index.js';
import type { DropReason } from '../../protocol/health.js';
import { aidingSensors, sendsPackets } from '../../protocol/rig-sensors.js';
import { openRecording } from '../../recordings/index.js';
import { type Fit, MOST_SURPRISE, type SensorFit, surpriseOf } from './fit.js';

export interface Trial {
  place: string;
  rig: Rig;
  /** The IMU's stamps between which the fit is measured. The run starts with the recording. */
  span: [number, number];
}

const STRETCHES = { most: 24, seconds: 2 };
/** Packets with these outcomes were never compared with a prediction. */
const LOST: DropReason[] = ['beforeStart', 'late', 'early', 'noFix', 'unaligned', 'disturbed', 'reset', 'numeric'];
/** The surprise of a reset, in its stretch. */
const RESET = 2;

interface Mean {
  sum: number;
  count: number;
}

/** One sensor's surprise in each stretch. */
class SensorScore {
  readonly surprises: number[] = [];
  readonly #innovations: number[] = [];
  readonly #noiseScales: number[] = [];
  readonly #parts: Record<'own' | 'constraint', Mean> = { own: { sum: 0, count: 0 }, constraint: { sum: 0, count: 0 } };
  readonly #sends: boolean;
  #before = { received: 0, lost: 0, gated: 0 };
  #first = this.#before;

  constructor(sends: boolean) {
    this.#sends = sends;
  }

  note(report: InnovationReport): void {
    const part = this.#parts[report.isConstraint ? 'constraint' : 'own'];
    part.sum += surpriseOf(report) * report.degrees;
    part.count += report.degrees;
  }

  /** @param idle the share of the stretch in which there was no filter */
  closeStretch({ received, dropped, innovation, noiseScale }: Health['sensors'][string], idle: number): void {
    const lost = sum(LOST, (reason) => dropped[reason]);
    const packets = received - this.#before.received;
    const missed = Math.min(Math.max(idle, (lost - this.#before.lost) / packets || 0), 1);
    const means = Object.values(this.#parts).flatMap(({ sum, count }) => (count > 0 ? sum / count : []));
    const isDue = this.#sends ? packets > 0 : idle > 0;
    const measured = means.length > 0 ? sum(means) : Number(isDue) * MOST_SURPRISE;
    this.surprises.push(isDue ? missed * MOST_SURPRISE + (1 - missed) * measured : measured);
    if (this.#parts.own.count > 0 && innovation !== null) this.#innovations.push(innovation);
    this.#noiseScales.push(noiseScale);
    this.#before = { received, lost, gated: dropped.gated ?? 0 };
    for (const part of Object.values(this.#parts)) part.sum = part.count = 0;
  }

  /** Leaves what has been so far out of the fit. */
  begin(): void {
    this.#first = this.#before;
    this.surprises.length = this.#innovations.length = this.#noiseScales.length = 0;
  }

  get fit(): SensorFit {
    const since = (key: 'received' | 'lost' | 'gated'): number => this.#before[key] - this.#first[key];
    return {
      surprise: sum(this.surprises) / this.surprises.length,
      unused: Math.min((since('lost') + since('gated')) / since('received'), 1) || 0,
      innovation: median(this.#innovations) ?? NaN,
      noiseScale: median(this.#noiseScales) ?? 1,
    };
  }
}

/** Tuning judges how the sensors agree with each other, which needs no map. */
function withoutMap(rig: Rig): Rig {
  const start = rig.initialState;
  return { ...rig, map: undefined, initialState: start?.frame === 'map' ? { ...start, frame: 'local' } : start };
}

export default async function runTrial({ place, rig, span: [from, to] }: Trial): Promise<Fit> {
  const sensors = aidingSensors(rig).filter(([, { enabled }]) => enabled);
  const scores = new Map(sensors.map(([name, config]) => [name, new SensorScore(sendsPackets(config))]));
  const count = Math.max(Math.min(STRETCHES.most, Math.floor((to - from) / STRETCHES.seconds)), 1);
  const seconds = (to - from) / count;
  let [posed, lastPose, resets] = [0, -Infinity, 0];
  const estimator = new Estimator(withoutMap(rig), {
    onInnovation: (report) => scores.get(report.sensor)?.note(report),
    onPose(t) {
      if (t - lastPose < seconds / 2) posed += t - lastPose;
      lastPose = t;
    },
  });
  // The first entry is for the time before the span, and is dropped.
  const stretches: number[] = [];
  const closeStretch = (): void => {
    const health = estimator.health();
    for (const [name, score] of scores)
      score.closeStretch(health.sensors[name], posed < 0.9 * seconds ? 1 - posed / seconds : 0);
    stretches.push(
      sum(scores.values(), ({ surprises }) => surprises.at(-1)) + RESET * Math.min(health.resets - resets, 1),
    );
    [posed, resets] = [0, health.resets];
  };
  let isReadable = true;
  try {
    for await (const { packet } of openRecording(place).packets(rig, () => undefined)) {
      const isImu = rig.sensors[packet.sensor]?.type === 'imu';
      while (isImu && stretches.length <= count && packet.t >= from + stretches.length * seconds) {
        closeStretch();
        if (stretches.length === 1) for (const score of scores.values()) score.begin();
      }
      if (stretches.length > count) break;
      try {
        estimator.push(packet);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    isReadable = false;
  }
  while (stretches.length <= count) closeStretch();
  return {
    stretches: stretches.slice(1).map((surprise) => (isReadable ? surprise : MOST_SURPRISE * scores.size)),
    sensors: Object.fromEntries([...scores].map(([name, { fit }]) => [name, fit])),
    resets,
    calibration: estimator.calibration(),
  };
}
