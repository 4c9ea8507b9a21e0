// What the writers of a track take: poses, and the marks between them.
import { type Mat3, row, ZERO_MAT3 } from '../../math/mat3.js';
import { covarianceBlock } from '../../math/se3.js';
import { ZERO } from '../../math/vec3.js';
import type { Frame } from '../../protocol/fields.js';
import type { MapAnchor } from '../../protocol/maps.js';
import type { Pose, ResetReason, StampedPose } from '../../protocol/messages.js';

/** A frame, and where it lies on the Earth if that is known. The anchor of `enu` is the origin, with a yaw of 0. */
export interface World {
  frame: Frame;
  anchor?: MapAnchor;
}

export interface TrackPose extends StampedPose, World, Partial<Pick<Pose, 'status' | 'velocity'>> {
  /** Both are in the axes of the frame. */
  positionCovariance?: Mat3;
  rotationCovariance?: Mat3;
}

/** A break between two poses, across which no line may be drawn. */
export interface Mark {
  /** Only a server's history has gaps. */
  mark: 'reset' | 'frame' | 'jump' | 'gap';
  /** The stamps of the poses after it and before it. */
  t: number;
  before: number;
  /** `correction` is an update of the filter that no event announced. */
  reason: ResetReason | 'correction';
  message: string;
  from: World;
  to: World;
  /** The step between the coordinates of the two poses, less the robot's own motion where that is known. */
  metres: number;
  radians: number;
}

export type TrackEntry = TrackPose | Mark;

export const isMark = (entry: TrackEntry): entry is Mark => 'mark' in entry;

export const isSameWorld = ({ frame, anchor: a }: World, { frame: other, anchor: b }: World): boolean =>
  frame === other && (a === b || (a?.lat === b?.lat && a?.lon === b?.lon && a?.alt === b?.alt && a?.yaw === b?.yaw));

export const worldOf = ({ frame, anchor }: World): World => (anchor ? { frame, anchor } : { frame });

/** A published pose, or as much of one as is known. */
export type PartialPose = StampedPose & Partial<Pick<Pose, 'frame' | 'status' | 'velocity' | 'covariance'>>;

/** A pose without a frame is in a `local` one, which has no anchor. */
export function trackPoseOf(pose: PartialPose, anchor?: MapAnchor): TrackPose {
  const { t, position, orientation, frame = 'local', status, velocity, covariance } = pose;
  return {
    t,
    position,
    orientation,
    frame,
    anchor: frame === 'local' ? undefined : anchor,
    status,
    velocity,
    positionCovariance: covariance && covarianceBlock(covariance, 0, 0),
    rotationCovariance: covariance && covarianceBlock(covariance, 3, 3),
  };
}

export interface ExportOptions {
  /** The title that a viewer shows. It may be any text. */
  name?: string;
  /** TUM and CSV keep every bit of a pose. */
  everyDigit?: boolean;
}

/** The 6 x 6 covariance of a published pose. A track keeps none between position and rotation, so that is 0. */
export const poseCovarianceOf = ({
  positionCovariance = ZERO_MAT3,
  rotationCovariance = ZERO_MAT3,
}: TrackPose): number[] => [
  ...[0, 1, 2].flatMap((i) => [...row(positionCovariance, i), ...ZERO]),
  ...[0, 1, 2].flatMap((i) => [...ZERO, ...row(rotationCovariance, i)]),
];
