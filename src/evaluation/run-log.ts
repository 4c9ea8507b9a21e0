// JSON Lines: the stream's messages, to which `mins run --log` adds a header, calibration and timing.
import Type from 'typebox';
import type { SensorCalibration } from '../protocol/calibration.js';
import { checker } from '../protocol/checker.js';
import { checkQuaternion, checkTransform } from '../protocol/fields.js';
import { InputError, isRecord } from '../protocol/input-error.js';
import type { EventMessage, HealthMessage, PoseMessage } from '../protocol/messages.js';
import {
  CalibrationSampleSchema,
  createRun,
  type Run,
  RunEventSchema,
  RunHealthSchema,
  RunPoseSchema,
  type Timing,
  TimingSchema,
} from './run.js';

export const RUN_LOG_VERSION = 1;

export type LogMessage =
  | { type: 'run'; session: string; version: number; hasInitialState: boolean }
  | { type: 'calibration'; session: string; t: number; sensors: Record<string, SensorCalibration> }
  | ({ type: 'timing'; session: string } & Timing)
  | PoseMessage
  | EventMessage
  | HealthMessage;

const CODE = 'bad_recording';
const FIX = 'Give one JSON message a line, as mins run --log and /v1/stream write them.';

const checkEnvelope = checker(Type.Object({ type: Type.String(), session: Type.Optional(Type.String()) }), CODE);
const checkHeader = checker(
  Type.Object({ version: Type.Integer({ minimum: 1 }), hasInitialState: Type.Optional(Type.Boolean()) }),
  CODE,
);
const checkPose = checker(RunPoseSchema, CODE);
/** Changes of state, which would crowd out what happened to the estimate. */
const ROUTINE = ['status', 'sensor'];
const checkEvent = checker(RunEventSchema, CODE);
const checkCalibration = checker(CalibrationSampleSchema, CODE);
const checkHealth = checker(RunHealthSchema, CODE);
const checkTiming = checker(TimingSchema, CODE);

/** Sorts messages into runs: one for each session, and another when its header comes again or its clock goes back. */
export class RunCollector {
  readonly runs: Run[] = [];
  readonly #current = new Map<string, Run>();
  readonly #starts = new Map<string, number>();

  /** Throws an InputError. Messages of other types are passed over. */
  add(message: unknown): void {
    const { type, session = 'run' } = checkEnvelope(message);
    if (type === 'run') this.#addHeader(session, message);
    else if (type === 'pose') this.#addPose(session, message);
    else if (type === 'event') this.#addEvent(this.#run(session), message);
    else if (type === 'calibration') this.#run(session).calibrations.push(checkCalibration(message));
    else if (type === 'health') this.#run(session).health = checkHealth(message);
    else if (type === 'timing') {
      const { cpuSeconds, robotSeconds, sensors } = checkTiming(message);
      this.#run(session).timing = { cpuSeconds, robotSeconds, sensors };
    }
  }

  #run(session: string): Run {
    return this.#current.get(session) ?? this.#begin(session);
  }

  #begin(session: string): Run {
    const count = (this.#starts.get(session) ?? 0) + 1;
    const run = createRun(count === 1 ? session : `${session}#${count}`);
    this.#starts.set(session, count);
    this.#current.set(session, run);
    this.runs.push(run);
    return run;
  }

  #addHeader(session: string, message: unknown): void {
    const { version, hasInitialState } = checkHeader(message);
    if (version > RUN_LOG_VERSION) {
      const problem = `is ${version}, and this release reads run logs up to version ${RUN_LOG_VERSION}`;
      throw new InputError(CODE, 'version', problem, 'Upgrade mins-server.');
    }
    this.#begin(session).hasInitialState = hasInitialState;
  }

  #addPose(session: string, message: unknown): void {
    const { t, position, orientation, covariance, status, frame, resets } = checkPose(message);
    checkQuaternion(orientation, 'orientation', CODE);
    const previous = this.#run(session).poses.at(-1)?.t ?? -Infinity;
    if (t === previous) return;
    const run = t < previous ? this.#begin(session) : this.#run(session);
    run.poses.push({ t, position, orientation, covariance, status, frame, resets });
  }

  #addEvent(run: Run, message: unknown): void {
    const event = checkEvent(message);
    if (event.T_new_old) checkTransform(event.T_new_old, 'T_new_old', CODE);
    if (!ROUTINE.includes(event.code)) run.events.push({ ...event, posesBefore: run.poses.length });
  }
}

function parseLine(line: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(line);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The runs in a log's lines, named by session. Throws an InputError that names `source` and the line. */
export function parseRunLog(lines: readonly string[], source: string): Run[] {
  const collector = new RunCollector();
  lines.forEach((line, i) => {
    if (line.trim() === '') return;
    const [message, place] = [parseLine(line), `${source} line ${i + 1}`];
    if (!message) {
      // A subscriber that is stopped leaves half a line, without a line end.
      if (i < lines.length - 1 || collector.runs.length === 0)
        throw new InputError(CODE, place, 'is not a JSON object', FIX);
      for (const run of collector.runs) run.notes.push('The last line of the file is cut short, and was left out.');
      return;
    }
    try {
      collector.add(message);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(CODE, `${place}: ${error.path}`, error.problem, error.fix);
    }
  });
  if (collector.runs.every(({ poses }) => poses.length === 0))
    throw new InputError(CODE, source, 'holds no poses', FIX);
  return collector.runs;
}
