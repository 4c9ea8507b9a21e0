import fs from 'node:fs';
import path from 'node:path';
import { EurocReader, findEuroc } from './euroc/reader.js';
import { accessing } from './files.js';
import { Folder } from './folder.js';
import { findKittiDrive } from './kitti/drive.js';
import { KittiReader } from './kitti/reader.js';
import { otherLog } from './other-logs.js';
import { PlainReader } from './plain/reader.js';
import { isReceiverFile } from './receiver/files.js';
import { ReceiverRecording } from './receiver/recording.js';
import type { Recording } from './recording.js';
import { BagRecording } from './ros/recording.js';
import { isBag, notABag } from './ros/storage/formats.js';
import { isSessionFile } from './session/messages.js';
import { SessionRecording } from './session/reader.js';

/** Picks the reader for the format at `place`. Throws an InputError. */
export function openRecording(place: string): Recording {
  const stats = accessing(place, 'read', () => fs.statSync(place));
  if (isSessionFile(place)) return new SessionRecording(place);
  if (isBag(place)) return new BagRecording(place);
  if (isReceiverFile(place)) return new ReceiverRecording(place);
  if (!stats.isDirectory()) throw otherLog(place) ?? notABag(place);
  const mav = findEuroc(place);
  if (mav !== undefined) return new Folder(path.join(mav, '..'), new EurocReader(mav));
  const drive = findKittiDrive(place);
  return new Folder(place, drive === undefined ? new PlainReader(place) : new KittiReader(drive));
}
