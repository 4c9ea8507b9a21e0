import type { Random } from '../../../math/random.js';
import { compose, type Transform, transformPoint } from '../../../math/se3.js';
import { distance, dot, scale, sub, type Vec3 } from '../../../math/vec3.js';
import type { World } from '../simulator.js';
import { MovingObject } from './moving-object.js';
import { View } from './view.js';

export interface Landmark {
  /** Counts up from 0. */
  serial: number;
  /** Seconds since the start. */
  born: number;
  /** In the world, or in the moving object's frame. */
  position: Vec3;
  isMoving: boolean;
}

/** Seconds from one top-up of the views to the next. */
const STEP = 0.05;
/** New landmarks go to the emptiest of a few cells of a grid with this many cells a side. */
const GRID = 5;
const CELLS_TRIED = 3;
/** The search for a rolling shutter's row ends after this many steps, or after one of fewer pixels than this. */
const [SHUTTER_STEPS, SETTLED_ROW] = [8, 0.01];
/** Landmarks are seen from this share of the nearest depth to this multiple of the farthest. */
const [NEAREST_SEEN, FARTHEST_SEEN] = [0.2, 1.5];

/**
 * The landmarks in view of a rig's cameras: made where a view runs short, and forgotten once none holds them.
 * It steps by a clock of its own, so each camera's copy holds the same ones whatever its rate and delay.
 */
export class Landmarks {
  readonly #world: World;
  readonly #views: View[];
  readonly #random: Random;
  readonly #object?: MovingObject;
  #live: Landmark[] = [];
  #made = 0;
  #steps = 0;

  constructor(world: World) {
    const { cameras, depths, random } = world.scenery;
    const tracking = cameras.filter(({ settings }) => settings.output === 'tracks');
    this.#world = world;
    this.#views = tracking.map(({ config }) => new View(config));
    this.#random = random.fork('landmarks');
    const facing = tracking.findIndex(({ settings }) => settings.movingShare > 0);
    if (facing < 0) return;
    const { movingShare } = tracking[facing].settings;
    this.#object = new MovingObject(this.#views[facing], movingShare, depths[0], random.fork('moving object'));
    for (const position of this.#object.corners) this.#add(position, 0, true);
  }

  /** Visits what a view holds, oldest first. `elapsed` must not go back from call to call. */
  look(view: View, elapsed: number, visit: (landmark: Landmark, u: number, v: number) => void): void {
    while (this.#steps * STEP <= elapsed) this.#step(this.#steps++ * STEP);
    const sees = this.#sight(view, this.#world.imuMotion(elapsed), elapsed);
    for (const landmark of this.#live)
      if (sees(landmark) && this.#seesInItsRow(view, landmark, elapsed)) visit(landmark, view.pixel[0], view.pixel[1]);
  }

  /** Moves the view's pixel to where a rolling shutter shows the landmark: the row sets the time, and that the row. */
  #seesInItsRow(view: View, landmark: Landmark, elapsed: number): boolean {
    for (let step = 0; view.readoutTime !== 0 && step < SHUTTER_STEPS; step++) {
      const [, row] = view.pixel;
      const time = elapsed + view.delayOf(row);
      if (!this.#sight(view, this.#world.imuMotion(time), time)(landmark)) return false;
      if (Math.abs(view.pixel[1] - row) < SETTLED_ROW) break;
    }
    return true;
  }

  #add(position: Vec3, born: number, isMoving: boolean): void {
    this.#live.push({ serial: this.#made++, born, position, isMoving });
  }

  /** A test of whether a view holds a landmark, which leaves its pixel in the view. */
  #sight(
    view: View,
    T_world_imu: Transform,
    elapsed: number,
  ): (landmark: Omit<Landmark, 'serial' | 'born'>) => boolean {
    const [near, far] = this.#world.scenery.depths;
    const camera = compose(T_world_imu, view.T_imu_camera);
    const object = this.#object?.pose(T_world_imu, elapsed);
    return ({ position, isMoving }) => {
      if (object && isMoving) {
        const corner = transformPoint(object, position);
        return dot(sub(corner, object.p), sub(camera.p, corner)) > 0 && view.sees(camera, corner);
      }
      if (!view.sees(camera, position) || (object && this.#object?.covers(object.p, camera.p, position))) return false;
      const range = distance(position, camera.p);
      return range > NEAREST_SEEN * near && range < FARTHEST_SEEN * far;
    };
  }

  #step(elapsed: number): void {
    const T_world_imu = this.#world.imuMotion(elapsed);
    const before = this.#live.length;
    const isHeld = new Uint8Array(before);
    for (const view of this.#views) this.#topUp(view, T_world_imu, elapsed, isHeld);
    this.#live = this.#live.filter(({ isMoving }, i) => i >= before || isHeld[i] || isMoving);
  }

  #topUp(view: View, T_world_imu: Transform, elapsed: number, isHeld: Uint8Array): void {
    const sees = this.#sight(view, T_world_imu, elapsed);
    const crowds = new Uint16Array(GRID * GRID);
    const cellAt = (u: number, v: number): number =>
      Math.floor((GRID * v) / view.height) * GRID + Math.floor((GRID * u) / view.width);
    let missing = view.features;
    for (let i = 0; i < this.#live.length && missing > 0; i++) {
      if (!sees(this.#live[i])) continue;
      if (i < isHeld.length) isHeld[i] = 1;
      crowds[cellAt(view.pixel[0], view.pixel[1])]++;
      missing--;
    }
    const camera = compose(T_world_imu, view.T_imu_camera);
    for (let tries = 20 * missing; missing > 0 && tries > 0; tries--) {
      const [u, v] = Array.from({ length: CELLS_TRIED }, () => [
        this.#random.between(0, view.width - 1),
        this.#random.between(0, view.height - 1),
      ]).reduce((a, b) => (crowds[cellAt(b[0], b[1])] < crowds[cellAt(a[0], a[1])] ? b : a));
      const ray = view.ray(u, v);
      const position = ray && transformPoint(camera, scale(ray, this.#random.between(...this.#world.scenery.depths)));
      if (!position || !sees({ position, isMoving: false })) continue;
      this.#add(position, elapsed, false);
      crowds[cellAt(u, v)]++;
      missing--;
    }
  }
}
