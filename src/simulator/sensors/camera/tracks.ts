import type { Random } from '../../../math/random.js';
import type { CameraConfig, TracksPacket } from '../../../protocol/sensors/camera.js';
import type { Reading, SensorContext } from '../simulator.js';
import { type Landmark, Landmarks } from './landmarks.js';
import { drawFault, type Fault } from './track-faults.js';
import { View } from './view.js';

/** A landmark has this many ids to itself, and takes the next each time it is lost. */
const IDS_A_LANDMARK = 1000;

interface Track {
  id: number;
  /** Seconds since the start. */
  began: number;
  ends: number;
  losses: number;
  /** Alike in all cameras, so that they lose a landmark together and agree on which ones are hard to follow. */
  fate: Random;
  fault?: Fault;
}

/** A camera with a tracker of its own. */
export class SimulatedTracker {
  readonly #config: CameraConfig;
  readonly #context: SensorContext;
  readonly #view: View;
  readonly #landmarks: Landmarks;
  #tracks = new Map<Landmark, Track>();

  constructor(config: CameraConfig, context: SensorContext) {
    this.#config = config;
    this.#context = context;
    this.#view = new View(config);
    this.#landmarks = new Landmarks(context.world);
  }

  read(elapsed: number): Reading<TracksPacket> {
    const inView: { landmark: Landmark; track?: Track; u: number; v: number }[] = [];
    let room = this.#config.features;
    this.#landmarks.look(this.#view, elapsed, (landmark, u, v) => {
      const track = this.#tracks.get(landmark);
      if (track) room--;
      inView.push({ landmark, track, u, v });
    });
    this.#tracks = new Map();
    const [ids, uv]: number[][] = [[], []];
    for (const { landmark, track: known, u, v } of inView) {
      if (!known && room-- <= 0) continue;
      const track = this.#follow(landmark, known, elapsed);
      const off = track.fault?.(elapsed - track.began);
      const seenU = u + (off?.[0] ?? 0) + this.#context.noise(this.#config.noise);
      const seenV = v + (off?.[1] ?? 0) + this.#context.noise(this.#config.noise);
      this.#tracks.set(landmark, track);
      if (off && !this.#view.contains(seenU, seenV)) continue;
      ids.push(track.id);
      uv.push(seenU, seenV);
    }
    return { ids, uv };
  }

  /** The landmark's track at this time, which is a new one if the known one has been lost. */
  #follow(landmark: Landmark, known: Track | undefined, elapsed: number): Track {
    if (known && elapsed < known.ends) return known;
    const { settings, world, random } = this.#context;
    const fate = known?.fate ?? world.scenery.random.fork(`fate ${landmark.serial}`);
    let [ends, losses, luck] = [known?.ends ?? landmark.born, known?.losses ?? -1, 1];
    for (; ends <= elapsed; losses++) {
      ends -= settings.trackLife * Math.log(fate.uniform());
      luck = fate.uniform();
    }
    const id = landmark.serial * IDS_A_LANDMARK + (losses % IDS_A_LANDMARK);
    const fault = luck < settings.outlierRate ? drawFault(random.fork(`fault ${id}`)) : undefined;
    return { id, began: elapsed, ends, losses, fate, fault };
  }
}
