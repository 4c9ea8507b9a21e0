// Changes to a running session.
import Type, { type Static } from 'typebox';
import { checker, withDefaults } from './checker.js';
import { suggest } from './explain.js';
import { checkQuaternion, closed } from './fields.js';
import { childPath, InputError, isRecord } from './input-error.js';
import {
  checkFrame,
  type InitialState,
  InitialStateSchema,
  parseRig,
  parseSensor,
  type Rig,
  sensorsOfType,
} from './rig.js';
import { checkStateSize } from './rig-size.js';
import { CameraConfigSchema } from './sensors/camera.js';
import { aidingFields, priorSigmaOf } from './sensors/common.js';
import { ImuConfigSchema } from './sensors/imu.js';
import type { SensorConfig } from './sensors/index.js';
import { MagnetometerConfigSchema } from './sensors/magnetometer.js';
import { WheelConfigSchema } from './sensors/wheel.js';

export const RigPatchSchema = Type.Object(
  {},
  { additionalProperties: true, description: 'A JSON Merge Patch (RFC 7396) on the rig: null restores a default.' },
);
export type RigPatch = Record<string, unknown>;

const { T_imu_sensor, timeOffset } = aidingFields;
const { calibrate, distortion, readoutTime } = CameraConfigSchema.properties;
const { hardIron } = MagnetometerConfigSchema.properties;
const priorSigma = priorSigmaOf({
  ...CameraConfigSchema.properties.priorSigma.properties,
  ...MagnetometerConfigSchema.properties.priorSigma.properties,
});
const intrinsics = Type.Optional(CameraConfigSchema.properties.intrinsics);
const { radii, baseline, scale } = WheelConfigSchema.properties;
const { gyroScale, accelScale } = ImuConfigSchema.properties;
const SensorUpdateSchema = closed({
  T_imu_sensor,
  timeOffset,
  calibrate,
  priorSigma,
  radii,
  baseline,
  scale,
  intrinsics,
  distortion,
  readoutTime,
  gyroScale,
  accelScale,
  hardIron,
});

export const CalibrationUpdateSchema = closed(
  {
    sensors: Type.Unsafe<Record<string, Static<typeof SensorUpdateSchema>>>(
      Type.Object({}, { additionalProperties: SensorUpdateSchema }),
    ),
  },
  { description: 'Values and priors by sensor, under the keys that they have in a rig.' },
);
export type CalibrationUpdate = Static<typeof CalibrationUpdateSchema>;

export const ResetRequestSchema = closed(Type.Partial(InitialStateSchema).properties, {
  description: 'Empty, for the session to initialise itself again, or a state to start from. t defaults to now.',
});
export type ResetRequest = Static<typeof ResetRequestSchema>;

const checkPatch = checker(RigPatchSchema, 'bad_rig');
const checkResetRequest = checker(ResetRequestSchema, 'bad_request');
export const parseCalibrationUpdate = checker(CalibrationUpdateSchema, 'bad_rig');

/** No rig nests deeper; the rig's check refuses whatever does. */
const DEEPEST_OBJECT = 6;

/** RFC 7396. Neither argument is changed. */
export function mergePatch(target: unknown, patch: unknown, depth = 0): unknown {
  if (!isRecord(patch) || depth > DEEPEST_OBJECT) return patch;
  const merged = new Map(isRecord(target) ? Object.entries(target) : []);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else if (value !== undefined) merged.set(key, mergePatch(merged.get(key), value, depth + 1));
  }
  return Object.fromEntries(merged);
}

function refuseLive(path: string): never {
  throw new InputError(
    'bad_rig',
    path,
    'cannot change while the session runs',
    'PUT the whole rig, which starts the session again.',
  );
}

/** What a sensor's packets hold. Its other keys, and their defaults, depend on that. */
export const formOf = ({ type, input }: { type?: unknown; input?: unknown }): string => JSON.stringify([type, input]);

/** The sensor without the keys that hold their defaults, which may be wrong or have no meaning in another form. */
function withoutDefaults(name: string, config: SensorConfig): Record<string, unknown> {
  const isDefault = ([key, value]: [string, unknown]): boolean => {
    try {
      const filled: Record<string, unknown> = parseSensor(name, mergePatch(config, { [key]: null }));
      return JSON.stringify(filled[key]) === JSON.stringify(value);
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
  };
  return Object.fromEntries(Object.entries(config).filter((entry) => !isDefault(entry)));
}

/** The rig after `value`, a patch that may change only what a running session can take. Throws an InputError. */
export function patchRig(rig: Rig, value: unknown): Rig {
  const patch = checkPatch(value) as RigPatch;
  const sensors: Record<string, unknown> = { ...rig.sensors };
  for (const [name, sensor] of Object.entries(isRecord(patch.sensors) ? patch.sensors : {})) {
    const path = childPath('sensors', name);
    if (!Object.hasOwn(rig.sensors, name))
      throw new InputError('bad_rig', path, 'is not in the rig', suggest(name, Object.keys(rig.sensors)));
    if (sensor === null) refuseLive(path);
    const before = rig.sensors[name];
    const after = { ...before, ...(isRecord(sensor) && sensor) };
    if ((before.type === 'imu') !== (after.type === 'imu')) refuseLive(`${path}.type`);
    if (formOf(after) !== formOf(before)) sensors[name] = withoutDefaults(name, before);
  }
  const patched = parseRig(mergePatch({ ...rig, sensors }, patch));
  for (const key of ['origin', 'map', 'initialState'] as const) {
    if (JSON.stringify(patched[key]) !== JSON.stringify(rig[key])) refuseLive(key);
  }
  for (const [name, before] of sensorsOfType(rig, 'camera')) {
    const after = patched.sensors[name];
    if (after.type !== 'camera') continue;
    const shape = {
      model: after.model !== before.model,
      resolution: after.resolution.join() !== before.resolution.join(),
      distortion: after.distortion.length !== before.distortion.length,
    };
    for (const [key, differs] of Object.entries(shape)) if (differs) refuseLive(`${childPath('sensors', name)}.${key}`);
  }
  checkStateSize(patched, rig);
  return patched;
}

/** A state to start from; without `t`, at the next IMU sample. */
export type GivenState = Omit<InitialState, 't'> & { t?: number };

/** How far a pose in a map is taken to be off, in metres and radians, if no sigma is given. */
const ROUGH_SIGMA = { position: 0.5, yaw: 0.26 };

/** The state that a reset asks for, if any. Throws an InputError. */
export function parseReset(value: unknown, rig: Pick<Rig, 'map'> = {}): GivenState | undefined {
  const request = checkResetRequest(value ?? {});
  if (Object.keys(request).length === 0) return undefined;
  if (!request.position || !request.orientation) {
    const fix = 'Give position and orientation, or nothing at all for the session to initialise itself.';
    throw new InputError('bad_request', request.position ? 'orientation' : 'position', 'is missing', fix);
  }
  checkQuaternion(request.orientation, 'orientation', 'bad_request');
  checkFrame(request.frame, rig, 'frame', 'bad_request');
  const sigma = request.sigma ?? (request.frame === 'map' ? ROUGH_SIGMA : {});
  return withDefaults(InitialStateSchema, { ...request, sigma }) as GivenState;
}
