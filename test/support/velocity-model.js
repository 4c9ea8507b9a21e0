import { column } from '#src/math/mat3.js';
import { cross, dot, ZERO } from '#src/math/vec3.js';

/** The model of a sensor that measures its velocity along its own axes. */
export const bodyVelocityModel = (pose, measured, sigma) => ({
  poses: [pose],
  rows: measured.map((value, i) => {
    const axis = column(pose.R, i);
    return {
      residual: value - dot(axis, pose.velocity),
      variance: sigma ** 2,
      byPose: [{ rotation: cross(axis, pose.velocity), position: ZERO }],
      byVelocity: axis,
    };
  }),
});
