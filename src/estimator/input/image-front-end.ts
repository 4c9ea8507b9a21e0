// Turns images into tracks. It runs before the filter, because a start needs tracks too.
import { insertByTime, SAME_INSTANT } from '../../math/time.js';
import { type Vec3, ZERO } from '../../math/vec3.js';
import { sensorsOfType } from '../../protocol/rig.js';
import type { PicturePacket, TracksPacket } from '../../protocol/sensors/camera.js';
import type { Packet } from '../../protocol/sensors/index.js';
import {
  createTrackerMemory,
  decodePicture,
  type GreyImage,
  type TrackerCamera,
  type TrackerMemory,
  trackFrame,
} from '../../vision/index.js';
import { newestStamp } from '../context/arrivals.js';
import type { Outcome } from '../context/packet-counts.js';
import type { RigContext } from '../context/rig-context.js';
import { type Calibration, mountOf } from '../fusion/calibration.js';
import { type ImuReading, imuStep } from '../state/propagate.js';
import { extendPath, type InertialPath, pathAt, startOf, startPath, trimPath } from '../trajectory/inertial-path.js';

interface QueuedImage {
  sensor: string;
  /** The image's time on the IMU's clock, and its own stamp. */
  t: number;
  stamp: number;
  image: GreyImage;
}

export interface ImageFrontEndMemory {
  tracker: TrackerMemory;
  /** Images that wait for the gyro, or for images that they overtook; sorted. */
  queue: QueuedImage[];
  /** By camera: the stamp of the last image that was tracked. */
  trackedUntil: Map<string, number>;
  /** By camera that has sent 16-bit pictures: how many of the bits it uses. A restart keeps them. */
  bitDepths?: Map<string, number>;
  /** The gyro's recent path, which is kept only once there has been an image. */
  gyro?: { path: InertialPath; reading: ImuReading };
}

export interface ImageListener {
  calibrationOf(sensor: string): Calibration;
  next(tracks: TracksPacket): void;
  drop(sensor: string, outcome: Outcome): void;
}

/** Images are large. Beyond this many for each camera, the oldest is tracked without waiting any longer. */
const MOST_QUEUED = 16;
/** The most bytes of waiting images, for all cameras together. */
const MOST_QUEUED_BYTES = 64 * 2 ** 20;

export const createImageFrontEndMemory = (): ImageFrontEndMemory => ({
  tracker: createTrackerMemory(),
  queue: [],
  trackedUntil: new Map(),
  gyro: undefined,
});

export class ImageFrontEnd {
  readonly #context: RigContext;
  readonly #memory: ImageFrontEndMemory;
  readonly #listener: ImageListener;

  constructor(context: RigContext, memory: ImageFrontEndMemory, listener: ImageListener) {
    this.#context = context;
    this.#memory = memory;
    this.#listener = listener;
  }

  waiting(sensor: string): number {
    return this.#memory.queue.filter((image) => image.sensor === sensor).length;
  }

  /** The packet's image, if it has one. Throws an InputError, and then changes nothing. */
  decode(packet: Packet): GreyImage | undefined {
    const config = this.#context.rig.sensors[packet.sensor];
    if (config.type !== 'camera' || 'ids' in packet) return undefined;
    const depth = { bits: this.#memory.bitDepths?.get(packet.sensor) };
    const image = decodePicture(packet as PicturePacket, config, depth);
    if (depth.bits) (this.#memory.bitDepths ??= new Map()).set(packet.sensor, depth.bits);
    return image;
  }

  push(sensor: string, stamp: number, image: GreyImage): void {
    const { queue, trackedUntil } = this.#memory;
    if (stamp <= (trackedUntil.get(sensor) ?? -Infinity)) return this.#listener.drop(sensor, 'late');
    insertByTime(queue, { sensor, stamp, t: stamp + this.#listener.calibrationOf(sensor).timeOffset.values[0], image });
    if (this.waiting(sensor) > MOST_QUEUED) this.#track(queue.findIndex((other) => other.sensor === sensor));
    while (queue.reduce((sum, { image }) => sum + image.data.length, 0) > MOST_QUEUED_BYTES) this.#track(0);
    this.#trackWhatIsReady();
  }

  /** Takes an IMU sample, in order. */
  advance(reading: ImuReading, gyroBias: Vec3): void {
    const memory = this.#memory;
    if (memory.gyro) {
      const { path } = memory.gyro;
      const { window } = this.#context.settings;
      extendPath(path, reading.t, imuStep(memory.gyro.reading, reading, { gyroBias, accelBias: ZERO }));
      memory.gyro.reading = reading;
      if (startOf(path) < reading.t - 3 * window) trimPath(path, reading.t - 2 * window);
    } else if (memory.queue.length > 0) memory.gyro = { path: startPath(reading.t, reading.gyro), reading };
    if (memory.queue.length > 0) this.#trackWhatIsReady();
  }

  /** Drops the waiting images and every track, because the clock may have moved. */
  restart(): void {
    for (const { sensor } of this.#memory.queue) this.#listener.drop(sensor, 'reset');
    Object.assign(this.#memory, createImageFrontEndMemory());
  }

  #trackWhatIsReady(): void {
    const { queue, gyro } = this.#memory;
    for (let index = 0; gyro && index < queue.length && queue[index].t <= gyro.reading.t + SAME_INSTANT;) {
      const arrivals = this.#context.memory.arrivals[queue[index].sensor];
      if (arrivals.disorder > 0 && queue[index].stamp > newestStamp(arrivals, NaN) - arrivals.disorder) index++;
      else this.#track(index);
    }
  }

  #track(index: number): void {
    const { queue, gyro, tracker, trackedUntil } = this.#memory;
    const [{ sensor, stamp, t, image }] = queue.splice(index, 1);
    const cameras = this.#cameras();
    if (!Object.hasOwn(cameras, sensor)) return this.#listener.drop(sensor, 'disabled');
    const isCovered = gyro && t >= startOf(gyro.path) && t <= gyro.reading.t + SAME_INSTANT;
    const R_gyro_imu = isCovered ? pathAt(gyro.path, t).R : undefined;
    trackedUntil.set(sensor, stamp);
    this.#listener.next({
      sensor,
      t: stamp,
      ...trackFrame(tracker, { camera: sensor, t, image, R_gyro_imu }, cameras),
    });
  }

  #cameras(): Record<string, TrackerCamera> {
    const cameras = sensorsOfType(this.#context.rig, 'camera').filter(([, { enabled }]) => enabled);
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
