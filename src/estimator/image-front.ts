// Turns images into tracks. It stands before the filter, because a start needs tracks too.
import { type Vec3, ZERO } from '../math/vec3.js';
import { sensorsOfType } from '../protocol/rig.js';
import type { TracksPacket } from '../protocol/sensors/camera.js';
import {
  createTrackerMemory,
  type GreyImage,
  type TrackerCamera,
  type TrackerMemory,
  trackFrame,
} from '../vision/index.js';
import { type Calibration, mountOf } from './fusion/calibration.js';
import type { Outcome } from './health/tally.js';
import type { Session } from './session.js';
import { type ImuReading, imuStep } from './state/propagate.js';
import { insertByTime, last, SAME_INSTANT } from './time.js';
import { extendPath, type InertialPath, pathAt, startPath, trimPath } from './trajectory/inertial-path.js';

interface HeldImage {
  sensor: string;
  /** On the IMU's clock, and as it was stamped. */
  t: number;
  stamp: number;
  image: GreyImage;
}

export interface ImageFrontMemory {
  tracker: TrackerMemory;
  /** Waiting for the gyro, or for images that they overtook; sorted. */
  held: HeldImage[];
  /** By camera: the stamp of the last image that was tracked. */
  trackedUntil: Map<string, number>;
  /** The gyro's recent turning, once there has been an image. */
  gyro?: { path: InertialPath; reading: ImuReading };
}

export interface ImageListener {
  calibrationOf(sensor: string): Calibration;
  next(tracks: TracksPacket): void;
  drop(sensor: string, outcome: Outcome): void;
}

/** Images are large. Beyond this many for each camera, the oldest is tracked without waiting any longer. */
const MOST_HELD = 16;
/** Of all cameras. */
const MOST_HELD_BYTES = 64 * 2 ** 20;

export const createImageFront = (): ImageFrontMemory => ({
  tracker: createTrackerMemory(),
  held: [],
  trackedUntil: new Map(),
  gyro: undefined,
});

export class ImageFront {
  readonly #session: Session;
  readonly #memory: ImageFrontMemory;
  readonly #listener: ImageListener;

  constructor(session: Session, memory: ImageFrontMemory, listener: ImageListener) {
    this.#session = session;
    this.#memory = memory;
    this.#listener = listener;
  }

  waiting(sensor: string): number {
    return this.#memory.held.filter((image) => image.sensor === sensor).length;
  }

  push(sensor: string, stamp: number, image: GreyImage): void {
    const { held, trackedUntil } = this.#memory;
    if (stamp <= (trackedUntil.get(sensor) ?? -Infinity)) return this.#listener.drop(sensor, 'late');
    insertByTime(held, { sensor, stamp, t: stamp + this.#listener.calibrationOf(sensor).timeOffset.values[0], image });
    if (this.waiting(sensor) > MOST_HELD) this.#track(held.findIndex((other) => other.sensor === sensor));
    while (held.reduce((sum, { image }) => sum + image.data.length, 0) > MOST_HELD_BYTES) this.#track(0);
    this.#trackWhatIsReady();
  }

  /** Takes an IMU sample, in order. */
  advance(reading: ImuReading, gyroBias: Vec3): void {
    const memory = this.#memory;
    if (memory.gyro) {
      const { path } = memory.gyro;
      const { window } = this.#session.settings;
      extendPath(path, reading.t, imuStep(memory.gyro.reading, reading, { gyroBias, accelBias: ZERO }));
      memory.gyro.reading = reading;
      if (path[0].t < reading.t - 3 * window) trimPath(path, reading.t - 2 * window);
    } else if (memory.held.length > 0) memory.gyro = { path: startPath(reading.t, reading.gyro), reading };
    this.#trackWhatIsReady();
  }

  /** Forgets the clock, and with it every track. */
  restart(): void {
    for (const { sensor } of this.#memory.held) this.#listener.drop(sensor, 'reset');
    Object.assign(this.#memory, createImageFront());
  }

  #trackWhatIsReady(): void {
    const { held, gyro } = this.#memory;
    for (let index = 0; gyro && index < held.length && held[index].t <= gyro.reading.t + SAME_INSTANT;) {
      const { recent, disorder } = this.#session.memory.arrivals[held[index].sensor];
      if (disorder > 0 && held[index].stamp > last(recent).t - disorder) index++;
      else this.#track(index);
    }
  }

  #track(index: number): void {
    const { held, gyro, tracker, trackedUntil } = this.#memory;
    const [{ sensor, stamp, t, image }] = held.splice(index, 1);
    const cameras = this.#cameras();
    if (!Object.hasOwn(cameras, sensor)) return this.#listener.drop(sensor, 'disabled');
    const isCovered = gyro && t >= gyro.path[0].t && t <= gyro.reading.t + SAME_INSTANT;
    const R_gyro_imu = isCovered ? pathAt(gyro.path, t).R : undefined;
    trackedUntil.set(sensor, stamp);
    this.#listener.next({
      sensor,
      t: stamp,
      ...trackFrame(tracker, { camera: sensor, t, image, R_gyro_imu }, cameras),
    });
  }

  #cameras(): Record<string, TrackerCamera> {
    const cameras = sensorsOfType(this.#session.rig, 'camera').filter(([, { enabled }]) => enabled);
    return Object.fromEntries(
      cameras.map(([name, { model, resolution, features, mask }]) => {
        const calibration = this.#listener.calibrationOf(name);
        return [
          name,
          {
            lens: { model, values: calibration.intrinsics.values },
            T_imu_camera: mountOf(calibration),
            resolution,
            features,
            mask,
          },
        ];
      }),
    );
  }
}
