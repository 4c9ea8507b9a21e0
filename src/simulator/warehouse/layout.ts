// A warehouse's options, and the measures that follow from them. Aisles run along x.
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { closed, numbers } from '../../protocol/fields.js';
import { InputError } from '../../protocol/input-error.js';

/** Metres. A rack and the gap to the next make a bay. */
export const [BAY, RACK_DEPTH] = [3, 1.2];
/** Metres from the racks to the lanes that lead round them. */
export const LANE = 2;
/** Metres of the south wall that each unmapped room needs. */
const ROOM_FRONTAGE = 15;
/** The least metres between the racks and the outer walls, in x and in y. */
const MARGINS = [6, 4];
const LARGEST = 100;

const between = (minimum: number, maximum: number): Type.TOptional<Type.TNumber> =>
  Type.Optional(Type.Number({ minimum, maximum }));
const count = (minimum: number, maximum: number): Type.TOptional<Type.TInteger> =>
  Type.Optional(Type.Integer({ minimum, maximum }));

const WarehouseSchema = closed({
  size: Type.Optional(numbers(2, 'Along x and y, metres.', Type.Number({ minimum: 12, maximum: LARGEST }))),
  aisles: count(1, 25),
  aisleLength: between(2 * BAY, LARGEST - 2 * MARGINS[0]),
  pitch: between(3.6, 20),
  rackGap: between(0, 2),
  features: Type.Optional(Type.Boolean()),
  unmappedRooms: count(0, Math.floor(LARGEST / ROOM_FRONTAGE)),
  movedShelves: between(0, 1),
  people: count(0, 200),
  seed: count(0, 2 ** 31 - 1),
});
export type WarehouseOptions = Static<typeof WarehouseSchema>;

export interface Layout extends Required<WarehouseOptions> {
  /** The x at which the rows of racks begin and end. */
  west: number;
  east: number;
  /** The y of the outer faces of the first and the last row. */
  south: number;
  north: number;
  /** The y of each aisle's middle. */
  aisleYs: number[];
  /** The x of each unmapped room's door, in the south wall. */
  doorXs: number[];
}

const checkOptions = checker(WarehouseSchema, 'bad_config');

function refuse(key: string, problem: string, fix: string): never {
  throw new InputError('bad_config', `warehouse.${key}`, problem, fix);
}

export function layOut(options: WarehouseOptions): Layout {
  const given = checkOptions(options, 'warehouse');
  const { pitch = 4, rackGap = 0.3, features = true, unmappedRooms = 0, movedShelves = 0, people = 0 } = given;
  const space = given.size?.map((side, axis) => side - 2 * MARGINS[axis]);
  const aisles = given.aisles ?? (space ? Math.max(Math.floor((space[1] - RACK_DEPTH) / pitch), 1) : 4);
  const aisleLength = BAY * Math.max(Math.floor((given.aisleLength ?? space?.[0] ?? 18) / BAY), 2);
  const block = [aisleLength, aisles * pitch + RACK_DEPTH];
  const needed = block.map((side, axis) => side + 2 * MARGINS[axis]);
  const size = given.size ?? needed.map((side) => Math.min(side, LARGEST));
  if (needed.some((side, axis) => side > size[axis] + 1e-9)) {
    const problem = `is ${size.join(' by ')} m, but the aisles need ${needed.map((side) => +side.toFixed(2)).join(' by ')} m`;
    refuse('size', problem, `Give fewer or shorter aisles, or a larger size, up to ${LARGEST} by ${LARGEST} m.`);
  }
  if (unmappedRooms * ROOM_FRONTAGE > size[0])
    refuse('unmappedRooms', `is ${unmappedRooms}`, `Give at most one for each ${ROOM_FRONTAGE} m of the size in x.`);
  const [west, south] = block.map((side, axis) => (size[axis] - side) / 2);
  return {
    ...{ size, aisles, aisleLength, pitch, rackGap, features, unmappedRooms, movedShelves, people },
    ...{ seed: given.seed ?? 0, west, south, east: west + block[0], north: south + block[1] },
    aisleYs: Array.from({ length: aisles }, (_, k) => south + RACK_DEPTH / 2 + (k + 0.5) * pitch),
    doorXs: Array.from({ length: unmappedRooms }, (_, k) => ((k + 0.5) * size[0]) / unmappedRooms),
  };
}
