import path from 'node:path';
import { parse } from 'yaml';
import { quote } from '../../../protocol/input-error.js';
import { type ByteFile, byteFile, heldFile, inScratchFolder } from '../../byte-file.js';
import { fileError, isFolder, readLines } from '../../files.js';
import type { Storage } from './block.js';
import { loadUnpack, unpackFile } from './compression.js';
import { bagFilesIn, formatOf, hasMetadata, METADATA_FILE, noKnownStart } from './formats.js';
import { openRos1, ROS1_MAGIC } from './ros1.js';

interface Metadata {
  rosbag2_bagfile_information: { relative_file_paths: string[] };
}

/** Below this, a file has no room for a message. */
const SMALLEST = 32;

async function openPlain(file: string, name: string, bytes: ByteFile): Promise<Storage> {
  const [format, { size }] = [formatOf(file), bytes];
  if (size < SMALLEST) throw fileError(name, size ? `has only ${size} bytes` : 'is empty', 'Copy or record it again.');
  if (format === 'mcap') return (await import('./mcap.js')).openMcap(bytes, await loadUnpack());
  if (format === 'ulog') return (await import('../../ulog/storage.js')).openUlog(name, bytes);
  if (format === 'sqlite') {
    const { openSqlite } = await import('./sqlite.js');
    return inScratchFolder((scratch) => Promise.resolve(openSqlite(file, scratch, name)));
  }
  if (format !== 'ros1') throw noKnownStart(file, name);
  const version = bytes.read(0, ROS1_MAGIC.length).toString('latin1');
  if (version !== ROS1_MAGIC) throw fileError(name, `starts with ${quote(version)}`, 'Update it with rosbag fix.');
  return openRos1(bytes, await loadUnpack());
}

export function openStorage(file: string): Promise<Storage> {
  if (formatOf(file) !== 'zstd') return openPlain(file, file, byteFile(file));
  return inScratchFolder(async (scratch) => {
    const unpacked = path.join(scratch, 'unpacked');
    const isWhole = unpackFile(byteFile(file), unpacked);
    const held = heldFile(unpacked);
    try {
      const storage = await openPlain(unpacked, file, held);
      const close = (): void => {
        storage.close?.();
        held.close();
      };
      return { ...storage, isCut: storage.isCut || !isWhole, close };
    } catch (error) {
      held.close();
      throw error;
    }
  });
}

/** Old versions put the folder's name before each. */
function listedIn(folder: string): string[] | undefined {
  try {
    const metadata = parse(readLines(path.join(folder, METADATA_FILE)).join('\n'), { logLevel: 'error' }) as Metadata;
    return metadata.rosbag2_bagfile_information.relative_file_paths.map((name) => path.basename(name));
  } catch {
    // The files themselves say all that is needed.
    return undefined;
  }
}

/** The files of the bag at `place`, and the names of those that its metadata lists in vain. */
export function partsOf(place: string): { files: string[]; missing: string[] } {
  if (!isFolder(place)) return { files: [place], missing: [] };
  const present = bagFilesIn(place);
  if (present.length === 0) throw fileError(place, 'holds no .db3 or .mcap file', 'Copy the whole folder of the bag.');
  if (present.filter((name) => /\.ulg$/i.test(name)).length > 1)
    throw fileError(place, 'holds several ULog files, each with a clock of its own', 'Name one of them.');
  const listed = (hasMetadata(place) && listedIn(place)) || [];
  const stem = (name: string): string => name.replace(/\.zstd?$/, '');
  const own = present.filter((name) => listed.map(stem).includes(stem(name)));
  // If none is listed, the files were renamed.
  if (own.length === 0) return { files: present.map((name) => path.join(place, name)), missing: [] };
  const missing = listed.filter((name) => !own.map(stem).includes(stem(name)));
  return { files: own.map((name) => path.join(place, name)), missing };
}
