import { suggest } from '../../protocol/explain.js';
import { quote } from '../../protocol/input-error.js';
import { sendingSensors } from '../../protocol/rig-sensors.js';
import type { Rig } from '../../protocol/rig.js';
import type { RouteName, SensorOptions } from '../../simulator/index.js';
import type { AccessFlags } from '../flags/access.js';
import { flagError, toInteger, toNumber } from '../flags/values.js';
import type { Scenario } from './scenario.js';

type TextFlag =
  | 'trajectory'
  | 'route'
  | 'start'
  | 'duration'
  | 'rest'
  | 'smoothing'
  | 'seed'
  | 'seeds'
  | 'scenario'
  | 'out'
  | 'to'
  | 'session'
  | 'speed';

export type SimulateFlags = AccessFlags &
  Partial<
    Record<TextFlag, string> &
      Record<'rate' | 'delay' | 'jitter' | 'outage' | 'noiseScale', string[]> &
      Record<'coldStart' | 'images' | 'bag' | 'force', boolean> & { calibrationError: string | true }
  >;

/** A Unix time, since ROS has no negative stamps and takes zero for none. */
const BAG_START = 1_700_000_000;

function toSpan(text: string): [number, number] {
  const ends = text.split(/(?<!e)-/i);
  if (ends.length !== 2) throw flagError('--outage', `is ${quote(text)}`, 'Give from-to in seconds, as in gnss=20-35.');
  const from = toNumber('the start of --outage', ends[0]);
  return [from, ends[1] === '' ? Infinity : toNumber('the end of --outage', ends[1], from)];
}

function sensorOptions(rig: Rig, flags: SimulateFlags, given: Scenario['sensors'] = {}): Scenario['sensors'] {
  const senders = sendingSensors(rig);
  const names = senders.map(({ sensor }) => sensor);
  const options = new Map(Object.entries(given));
  const change = (name: string, values: SensorOptions): unknown =>
    options.set(name, { ...options.get(name), ...values });

  /** A value without a name is for every sensor, and gives way to one with a name. */
  function* assignments(flag: string, texts: string[] = [], example?: string): Generator<[string, string]> {
    for (const text of texts.filter((text) => !text.includes('='))) {
      if (example) throw flagError(flag, `is ${quote(text)}`, `Name the sensor, as in ${names.at(-1)}=${example}.`);
      for (const name of names) yield [name, text];
    }
    for (const text of texts.filter((text) => text.includes('='))) {
      const [name, value] = text.split(/=(.*)/s);
      if (!names.includes(name))
        throw flagError(flag, `names ${quote(name)}, which is no sensor that sends packets`, suggest(name, names));
      yield [name, value];
    }
  }

  for (const [name, text] of assignments('--rate', flags.rate, '10'))
    change(name, { rate: toNumber('--rate', text, 1e-6) });
  for (const [key, flag] of [
    ['delay', '--delay'],
    ['jitter', '--jitter'],
    ['noiseScale', '--noise-scale'],
  ] as const)
    for (const [name, text] of assignments(flag, flags[key])) change(name, { [key]: toNumber(flag, text) });
  for (const [name, text] of assignments('--outage', flags.outage, '20-35'))
    change(name, { outages: [...(options.get(name)?.outages ?? []), toSpan(text)] });

  const cameras = senders.filter(({ config }) => config.type === 'camera');
  if (flags.images && cameras.length === 0) throw flagError('--images', 'needs a camera', 'Add one to the rig.');
  for (const { sensor, config } of cameras)
    if (flags.images || /[/\\]$/.test(config.topic)) change(sensor, { output: 'pixels' });
  // A receiver's driver states its covariance, and a rig that is drafted from the bag relies on that.
  for (const { sensor, config } of senders)
    if (flags.bag && config.type === 'gnss') change(sensor, { sigma: options.get(sensor)?.sigma ?? true });
  return Object.fromEntries(options);
}

/** The scenario, with the flags' values in place of its own. */
export function applyFlags(scenario: Scenario, flags: SimulateFlags, rig: Rig): Scenario {
  const merged = { ...scenario, sensors: sensorOptions(rig, flags, scenario.sensors) };
  const { trajectory, route, start, seed, coldStart, calibrationError: level } = flags;
  for (const key of ['duration', 'rest', 'smoothing'] as const) {
    const text = flags[key];
    if (text !== undefined)
      merged[key] = toNumber(`--${key}`, text, key === 'rest' ? 0 : 0.01, key === 'smoothing' ? 10 : 1e6);
  }
  if (trajectory !== undefined) merged.trajectory = trajectory;
  if (route !== undefined) merged.route = route as RouteName;
  if (start !== undefined) merged.routeOptions = { ...scenario.routeOptions, from: toNumber('--start', start) };
  if (flags.bag) merged.startTime ??= BAG_START;
  if (seed !== undefined) merged.seed = toInteger('--seed', seed, 0, 2 ** 31 - 1);
  if (coldStart) merged.coldStart = true;
  if (level === true) merged.calibrationError ??= {};
  else if (level !== undefined)
    merged.calibrationError = {
      ...scenario.calibrationError,
      level: toNumber('--calibration-error', level, 1e-6, 100),
    };
  return merged;
}
