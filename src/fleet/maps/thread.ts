// The entry point of a thread that builds one map.
import { createHash } from 'node:crypto';
import { parentPort, workerData } from 'node:worker_threads';
import { hashMap, optionsOf, readMapFile } from '../../maps/formats/index.js';
import { buildMap } from '../../maps/stored-map.js';
import { drawTopView } from '../../maps/top-view.js';
import { InputError } from '../../protocol/input-error.js';
import { serializeError } from '../common/serialized-error.js';
import type { NewMap } from '../storage/map-catalog.js';
import { MAP_FORMAT } from '../storage/map-record.js';
import type { MapJob, MapJobAnswer, MapJobs } from './jobs.js';

const transfers: ArrayBuffer[] = [];

function partOf(content: Uint8Array): NewMap['file'] {
  transfers.push(content.buffer as ArrayBuffer);
  return { content, sha256: createHash('sha256').update(content).digest('hex') };
}

const jobs: MapJobs = {
  load: ({ file, settings, hash }) => buildMap(readMapFile(file), { ...settings, hash }),
  prepare({ file, settings: given, knownHash }) {
    const settings = optionsOf(file, given);
    const hash = hashMap(file, settings);
    if (hash === knownHash) return undefined;
    const content = readMapFile(file);
    const built = buildMap(content, { ...settings, hash });
    const { bounds, image } = drawTopView(content);
    const parts = { file: partOf(file.bytes), image: partOf(Uint8Array.from(image)) };
    return {
      built,
      map: { version: MAP_FORMAT, hash, kind: content.kind, bounds, sigma: built.sigma, settings, ...parts },
    };
  },
};

function answer({ name, argument }: MapJob): MapJobAnswer {
  try {
    return { value: jobs[name](argument as never) };
  } catch (error) {
    if (error instanceof InputError) return { error: serializeError(error) };
    throw error;
  }
}

parentPort?.postMessage(answer(workerData as MapJob), transfers);
