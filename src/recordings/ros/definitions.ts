// For bags that do not carry their types' definitions, as .db3 files before ROS 2 Iron.
import { createRequire } from 'node:module';
import { parse } from '@foxglove/rosmsg';
import { LIVOX_TYPES } from './type-names.js';

export type Definitions = ReturnType<typeof parse>;
type Library = Record<string, Definitions[number] | undefined>;

const LIVOX = `std_msgs/Header header
uint64 timebase
uint32 point_num
uint8 lidar_id
uint8[3] rsvd
livox/CustomPoint[] points
===
MSG: livox/CustomPoint
uint32 offset_time
float32 x
float32 y
float32 z
uint8 reflectivity
uint8 tag
uint8 line`;

/** The type's definition, then those that it uses. */
export function standardDefinitions(type: string, ros2: boolean): Definitions | undefined {
  const common = createRequire(import.meta.url)('@foxglove/rosmsg-msgs-common') as Record<string, Library>;
  const library = common[ros2 ? 'ros2humble' : 'ros1'];
  const own = Object.hasOwn(library, type) ? library[type] : undefined;
  const roots = LIVOX_TYPES.includes(type) ? parse(LIVOX, { ros2, skipTypeFixup: true }) : own && [own];
  if (!roots) return undefined;
  const all = new Set(roots);
  for (const { definitions: fields } of all) {
    for (const field of fields) {
      const used = field.isComplex && library[field.type];
      if (used) all.add(used);
    }
  }
  return [...all];
}
