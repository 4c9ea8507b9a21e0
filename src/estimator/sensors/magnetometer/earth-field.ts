import { type MagneticField, magneticFieldAt } from '../../../math/magnetic-field.js';
import type { Vec3 } from '../../../math/vec3.js';
import type { FilterParts } from '../../fusion/filter-parts.js';

/** Tesla: the horizontal strength wherever a compass works, and the largest strength anywhere on the Earth. */
const ANYWHERE = { least: 5e-6, most: 50e-6, total: 75e-6 };
/** The share of the model's strength by which a sound reading may differ, given a sensor's scale and a building's steel. */
const TOLERANCE = 0.35;

/** Returns a function that gives the model's field where the robot is; undefined while the place is unknown. */
export function earthFieldOf({ context, status }: FilterParts): () => MagneticField | undefined {
  let known: { enu: unknown; level: unknown; field?: MagneticField } | undefined;
  return () => {
    const { enu, memory } = context;
    // The model is costly, and the level frame changes only every few hundred metres.
    if (!known || known.enu !== enu || known.level !== memory.level)
      known = {
        enu,
        level: memory.level,
        field: enu && magneticFieldAt(enu.toGeodetic(context.level.centre), status.epoch),
      };
    return known.field;
  };
}

/**
 * Whether a field in a level frame could be the Earth's.
 * @param checksUp false if the hard iron along the vertical is unknown, as on a robot that never tilts
 */
export function isEarthLike([x, y, z]: Vec3, model: MagneticField | undefined, checksUp: boolean): boolean {
  const [horizontal, up] = [Math.hypot(x, y), checksUp ? z : (model?.up ?? 0)];
  if (horizontal < ANYWHERE.least) return false;
  if (!model) return horizontal < ANYWHERE.most && Math.hypot(horizontal, up) < ANYWHERE.total;
  return (
    Math.abs(horizontal - model.horizontal) < TOLERANCE * model.horizontal &&
    Math.abs(up - model.up) < TOLERANCE * Math.hypot(model.horizontal, model.up)
  );
}
