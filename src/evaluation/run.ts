// What is known of one run, whichever file it came from. The schemas ask only for what an evaluation reads, so that
// they take the logs of older and newer releases, and of other programs.
import Type, { type Static } from 'typebox';
import { bounded, FARTHEST, FrameSchema, numbers, quaternion, stamp, transform, vector } from '../protocol/fields.js';

export const RunPoseSchema = Type.Object({
  t: stamp(),
  position: vector('Metres.', bounded(FARTHEST)),
  orientation: quaternion(),
  covariance: Type.Optional(numbers(36, 'Row-major 6x6.')),
  status: Type.Optional(Type.String()),
  frame: Type.Optional(FrameSchema),
  resets: Type.Optional(Type.Integer()),
});
export type RunPose = Static<typeof RunPoseSchema>;

export const RunEventSchema = Type.Object({
  t: stamp(),
  code: Type.String(),
  message: Type.String(),
  T_new_old: Type.Optional(transform('Maps earlier poses into the frame of later ones.')),
});
export type RunEvent = Static<typeof RunEventSchema> & {
  /** How many poses were sent before it. Its stamp cannot tell, since it may lie in the filter's past. */
  posesBefore: number;
};

const group = Type.Object({
  names: Type.Array(Type.String()),
  values: Type.Array(Type.Number()),
  sigmas: Type.Array(Type.Number()),
  estimated: Type.Boolean(),
});

export const CalibrationSampleSchema = Type.Object({
  t: stamp(),
  sensors: Type.Record(
    Type.String(),
    Type.Object({
      rotation: group,
      translation: group,
      timeOffset: group,
      intrinsics: group,
      readoutTime: Type.Optional(group),
    }),
  ),
});
export type CalibrationSample = Static<typeof CalibrationSampleSchema>;

export const RunHealthSchema = Type.Object({
  frame: FrameSchema,
  waitingFor: Type.Optional(Type.String()),
  sensors: Type.Record(Type.String(), Type.Object({ type: Type.String(), fused: Type.Number() })),
});
export type RunHealth = Static<typeof RunHealthSchema>;

const amount = Type.Number({ minimum: 0 });

export const TimingSchema = Type.Object({
  cpuSeconds: amount,
  robotSeconds: amount,
  sensors: Type.Record(Type.String(), Type.Object({ packets: amount, meanMs: amount, p99Ms: amount, maxMs: amount })),
});
export type Timing = Static<typeof TimingSchema>;

export interface Run {
  name: string;
  /** In time order, each in the frame that it was sent in. */
  poses: RunPose[];
  events: RunEvent[];
  calibrations: CalibrationSample[];
  hasInitialState?: boolean;
  /** The last that was reported. */
  health?: RunHealth;
  timing?: Timing;
  /** What a reader of its figures should know about the file. */
  notes: string[];
}

export const createRun = (name: string, poses: RunPose[] = []): Run => ({
  name,
  poses,
  events: [],
  calibrations: [],
  notes: [],
});

export const GLOBAL_FRAMES = ['enu', 'map'] as const;
export type GlobalFrame = (typeof GLOBAL_FRAMES)[number];

export const globalFrameOf = ({ frame }: { frame?: string } = {}): GlobalFrame | undefined =>
  GLOBAL_FRAMES.find((each) => each === frame);

/** Whether something ties the estimate's frame to the world: without that, only an aligned error has a meaning. */
export function isAnchored({
  poses,
  health,
  hasInitialState,
}: Pick<Run, 'poses' | 'health' | 'hasInitialState'>): boolean {
  const hasPoses = Object.values(health?.sensors ?? {}).some(({ type, fused }) => type === 'pose' && fused > 0);
  return hasInitialState === true || hasPoses || globalFrameOf(health) !== undefined || poses.some(globalFrameOf);
}
