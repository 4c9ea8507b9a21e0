import { type Steps, stepsOf } from '../../math/steps.js';
import { last } from '../../math/time.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { RigContext } from '../context/rig-context.js';
import { firstStart, type StartMethod, type StartMethodOf, type StartProposal } from './start-method.js';
import type { Start, StartData } from './start.js';
import { STATIC_SECONDS, staticStart } from './static-start.js';

/** An IMU cannot tell standstill from steady cruising, so a start waits this many seconds for a sensor that can. */
const SECOND_OPINION_SECONDS = 1.8;

interface Candidate {
  method: StartMethod;
  sensors: [string, AidingConfig][];
}

/** The start methods of the rig's sensor types, each with its sensors, by rank. */
function candidatesOf({ aiding }: RigContext, methodOf: StartMethodOf): Candidate[] {
  const methods = new Set(aiding.flatMap(([, config]) => methodOf(config) ?? []));
  return [...methods]
    .sort((a, b) => a.rank - b.rank)
    .map((method) => ({ method, sensors: aiding.filter(([, config]) => methodOf(config) === method) }));
}

/** A static start is the surest, so it is preferred unless a proposal rules it out. */
function* bestStart(data: StartData, proposals: StartProposal[], seconds: number): Steps<Start | undefined> {
  const mayBeStatic = !proposals.some(({ rulesOutStaticStart }) => rulesOutStaticStart);
  if (mayBeStatic && seconds <= STATIC_SECONDS) return undefined;
  return (
    (mayBeStatic ? staticStart(data) : undefined) ?? (yield* firstStart(proposals, (proposal) => proposal.start()))
  );
}

/** The best start that the data allows, if any. */
export function* chooseStart(data: StartData, methodOf: StartMethodOf): Steps<Start | undefined> {
  const { context, readings } = data;
  const seconds = last(readings).t - readings[0].t;
  const proposals: StartProposal[] = [];
  let [isAnyAwaited, isVelocityKnown] = [false, false];
  for (const { method, sensors } of candidatesOf(context, methodOf)) {
    const proposal = yield* stepsOf(method.propose(data, sensors));
    if (!proposal) {
      isAnyAwaited ||= sensors.some(([, { enabled }]) => enabled);
      continue;
    }
    proposals.push(proposal);
    isVelocityKnown ||= sensors.some(([name]) => context.traitsOf(name).observes.includes('velocity'));
    if (method.exclusiveSeconds === undefined) continue;
    const start = yield* bestStart(data, proposals, seconds);
    if (start || seconds < method.exclusiveSeconds) return start;
  }
  if (isAnyAwaited && !isVelocityKnown && seconds < SECOND_OPINION_SECONDS) return undefined;
  return yield* bestStart(data, proposals, seconds);
}

/** What chooseStart is waiting for, in the user's terms. */
export function describeWait({ context, readings }: StartData, methodOf: StartMethodOf): string {
  if (readings.length === 0) return `Samples from ${context.imuName}, stamped in seconds.`;
  const able = candidatesOf(context, methodOf)
    .filter(({ method: { fewestSensors = 1 }, sensors }) => sensors.length >= fewestSensors)
    .flatMap(({ sensors }) => sensors.map(([name]) => name));
  const names = context.aiding.filter(([name, { enabled }]) => enabled && able.includes(name)).map(([name]) => name);
  const inMotion = names.length > 0 ? `, or a second of data from ${names.join(' or ')} on the IMU's clock` : '';
  return `A second at rest, with the IMU reading gravity in m/s²${inMotion}.`;
}
