import { scaledNoise } from '../../../protocol/scaled-noise.js';
import { type Finding, rounded, sensorPatch } from '../../context/finding.js';
import type { CheckInput } from '../check.js';

/** A noise scale below this is applied without a diagnosis. */
const WORTH_SAYING = 2.5;
/** A wrong unit or mount also makes data scatter, and is given this many seconds to be found first. */
const ALONE_SECONDS = 15;

/** @param factors by the keys in the rig that state the noise; `packets` for a noise that only the packets state */
export function noiseFinding(input: CheckInput, sensor: string, factors: Record<string, number>): Finding | false {
  const raised = Object.entries(factors).filter(([, factor]) => factor >= WORTH_SAYING);
  if (raised.length === 0) return false;
  const [key, factor] = raised.reduce((worst, each) => (each[1] > worst[1] ? each : worst));
  const config: Record<string, unknown> = input.context.rig.sensors[sensor];
  const isInRig = key in config;
  const finding = {
    code: 'noise_too_low',
    sensor,
    message: `The data of ${sensor} scatters about ${rounded(factor)} times as much as its ${isInRig ? `${key} says` : 'packets say'}.`,
    evidence: { factor },
  } as const;
  const own = input.diagnoses.find(({ diagnosis }) => diagnosis.code === finding.code && diagnosis.sensor === sensor);
  if (input.now - (own?.aloneSince ?? input.now) < ALONE_SECONDS)
    return {
      ...finding,
      fix: `If it lasts and no other fault is found, raise ${isInRig ? key : 'the sigmas that it states'}; its weight is lowered meanwhile.`,
    };
  if (!isInRig) return { ...finding, fix: `Have it state sigmas that are about ${Math.round(factor)} times as large.` };
  const patch = sensorPatch(
    sensor,
    Object.fromEntries(raised.map(([each, by]) => [each, scaledNoise(config[each], by, 2)])),
  );
  return { ...finding, fix: `Raise ${key} of ${sensor} about ${Math.round(factor)} times.`, patch };
}
