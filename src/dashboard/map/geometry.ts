export interface Planar {
  x: number;
  y: number;
  yaw: number;
}

/** Semi-axes in metres, and the angle of the major one from x. */
export interface Ellipse {
  major: number;
  minor: number;
  angle: number;
}

/** The sigmas that hold 95% of a Gaussian in the plane. */
const SIGMAS = Math.sqrt(-2 * Math.log(0.05));

/** Of the horizontal position, from a pose's 6x6 covariance. */
export function ellipseOf(covariance: readonly number[]): Ellipse {
  const [xx, xy, yy] = [covariance[0], covariance[1], covariance[7]];
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return {
    major: SIGMAS * Math.sqrt(mean + spread),
    minor: SIGMAS * Math.sqrt(Math.max(mean - spread, 0)),
    angle: Math.atan2(2 * xy, xx - yy) / 2,
  };
}

/** It turns the short way round. */
export function between(from: Planar, to: Planar, share: number): Planar {
  const turn = Math.atan2(Math.sin(to.yaw - from.yaw), Math.cos(to.yaw - from.yaw));
  return { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y), yaw: from.yaw + share * turn };
}

const LONGEST_BAR_PIXELS = 140;

/** The longest round length that fits. It is also the grid's step. */
export function scaleBar(pixelsPerMetre: number): { metres: number; pixels: number; label: string } {
  const most = LONGEST_BAR_PIXELS / pixelsPerMetre;
  const decade = 10 ** Math.floor(Math.log10(most));
  const metres = decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
  const [unit, size] = metres >= 1000 ? ['km', 1000] : metres >= 1 ? ['m', 1] : ['cm', 0.01];
  return { metres, pixels: metres * pixelsPerMetre, label: `${Math.round(metres / size)} ${unit}` };
}
