// A receiver's own file, NMEA or RTKLIB's .pos, as a sensor's data.
import path from 'node:path';
import type { Packet, SensorConfig } from '../../protocol/sensors/index.js';
import { fileError, isFile, within } from '../files.js';
import { isUbx, otherLog, startOf } from '../other-logs.js';
import { type Content, type RigSensor, type Source, sourceOf } from '../source.js';
import type { Epoch, ReceiverLog } from './epoch.js';
import { readNmea } from './nmea.js';
import { isSolution } from './pos-header.js';
import { readPos } from './pos.js';
import { asciiOf, holdsSentences } from './sentences.js';

const READERS = { nmea: readNmea, nma: readNmea, ubx: readNmea, pos: readPos, llh: readPos };

/** By its content, whatever it is called. Failing that by its name, so that its reader says what is wrong. */
function readerOf(file: string): ((file: string) => ReceiverLog) | undefined {
  if (!isFile(file)) return undefined;
  const start = startOf(file);
  const text = asciiOf(start);
  if (holdsSentences(text) || isUbx(start)) return readNmea;
  if (isSolution(text)) return readPos;
  return Object.entries(READERS).find(([ending]) => file.toLowerCase().endsWith(`.${ending}`))?.[1];
}

export const isReceiverFile = (file: string): boolean => readerOf(file) !== undefined;

/** Also one that has to be converted first. */
export const isLog = (file: string): boolean => isReceiverFile(file) || otherLog(file) !== undefined;

/** The name of the log in a folder that a topic means. It may leave out a usual ending. */
export function findLog(folder: string, topic: string): string | undefined {
  const endings = Object.keys(READERS).flatMap((ending) => [`.${ending}`, `.${ending.toUpperCase()}`]);
  const names = ['', ...endings].map((ending) => topic + ending).filter((name) => isLog(path.join(folder, name)));
  // Where case makes no difference, two names are one file.
  if (names[0] !== topic && new Set(names.map((name) => name.toLowerCase())).size > 1)
    throw fileError(folder, `holds ${names.join(' and ')}`, "Set the sensor's topic to one of them.");
  return names.at(0);
}

/** The fields of a sensor's packets. */
function fieldsFor(config: SensorConfig): ((epoch: Epoch) => object | undefined) | undefined {
  if (config.type === 'gnss') return ({ fix }) => fix;
  if (config.type === 'heading') return ({ yaw }) => (yaw === undefined ? undefined : { yaw });
  return config.type === 'velocity' && config.frame === 'world' ? ({ velocity }) => velocity : undefined;
}

/** Reads such files, and remembers what was amiss in each. All of it throws InputErrors. */
export class ReceiverFiles {
  readonly #warnings = new Map<string, string[]>();

  /** Nothing for a file that is no log. */
  describe(file: string): Content {
    if (!isLog(file)) return {};
    return {
      kind: 'gnss',
      stamps: this.#epochs(file)
        .map(({ t }) => t)
        .sort((a, b) => a - b),
    };
  }

  read(file: string, { sensor, config, check }: RigSensor): Source {
    const [epochs, fieldsOf] = [this.#epochs(file), fieldsFor(config)];
    if (!fieldsOf) {
      const fix = 'It serves a gnss, a heading, or a velocity with frame: world.';
      throw fileError(file, `is a receiver's file, which the sensor ${sensor} cannot read`, fix);
    }
    const packets = epochs.flatMap((epoch): Packet[] => {
      const fields = fieldsOf(epoch);
      return fields ? [within(`${file} at ${epoch.t.toFixed(3)}`, () => check({ sensor, t: epoch.t, ...fields }))] : [];
    });
    if (packets.length === 0)
      throw fileError(
        file,
        `has no ${config.type}, which the sensor ${sensor} reads`,
        "Turn it on in the receiver's output, or remove the sensor.",
      );
    return sourceOf(packets);
  }

  warnings(): string[] {
    return [...this.#warnings.values()].flat();
  }

  #epochs(file: string): Epoch[] {
    const read = readerOf(file);
    if (!read) throw otherLog(file) ?? fileError(file, 'is neither NMEA nor a .pos file', 'Name another.');
    const { epochs, warnings } = read(file);
    this.#warnings.set(file, warnings);
    return epochs;
  }
}
