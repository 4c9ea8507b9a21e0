// The files of a built map.
import fs from 'node:fs';
import path from 'node:path';
import type { MapContent } from '../maps/content.js';
import { type MapFile, packGrid, writeGrid, writePcd } from '../maps/formats/index.js';
import { writeTrack } from '../recordings/exports/formats.js';
import { accessing, fileError, isFolder, writeBytes } from '../recordings/files.js';
import { mapFilesAt } from '../recordings/map-files.js';
import type { BuiltMap } from './map-recording.js';
import { markedTrajectory } from './marked-trajectory.js';
import { drawPicture } from './picture/picture.js';

type Kind = MapContent['kind'];

export interface FolderOptions {
  /** Also replaces files that exist. */
  force?: boolean;
}

export const [TRAJECTORY, PICTURE] = ['trajectory.txt', 'map.png'];
export const MAP_FILE = { grid: 'map.yaml', cloud: 'map.pcd' };

/** The file that `mins map put` takes comes last, so it appears only once the others are there. */
export const filesOf = (kind: Kind): string[] => [
  TRAJECTORY,
  PICTURE,
  ...(kind === 'grid' ? ['map.pgm'] : []),
  MAP_FILE[kind],
];

const statsOf = (file: string): fs.Stats | undefined => fs.lstatSync(file, { throwIfNoEntry: false });

/** Throws the InputError that writing a map of this kind would, and touches nothing. */
export function checkMapFolder(folder: string, kind: Kind, { force }: FolderOptions = {}): void {
  accessing(folder, 'written', () => {
    let existing = path.resolve(folder);
    while (!statsOf(existing)) existing = path.dirname(existing);
    if (!isFolder(existing)) throw fileError(existing, 'is not a folder', 'Name a folder for the map.');
    fs.accessSync(existing, fs.constants.W_OK | fs.constants.X_OK);
    for (const file of filesOf(kind).map((name) => path.join(folder, name))) {
      if (statsOf(file)?.isDirectory()) throw fileError(file, 'is a folder', 'Move it, or name another folder.');
      if (statsOf(file) && !force) throw fileError(file, 'exists', 'Name another folder, or add --force.');
    }
  });
}

function writeFiles(folder: string, { content, survey }: BuiltMap): void {
  const map: MapFile =
    content.kind === 'grid' ? packGrid(writeGrid(content)) : { type: 'cloud', bytes: writePcd(content) };
  for (const [file, bytes] of mapFilesAt(path.join(folder, MAP_FILE[content.kind]), map, { anchor: survey.anchor }))
    writeBytes(file, bytes);
  writeBytes(path.join(folder, PICTURE), drawPicture(content, survey));
  writeTrack(path.join(folder, TRAJECTORY), markedTrajectory(survey));
}

/** The files are made in a hidden folder and then moved, so a failure leaves none of them, and an earlier map whole. */
export function writeMapFolder(folder: string, built: BuiltMap, options: FolderOptions = {}): void {
  const { kind } = built.content;
  checkMapFolder(folder, kind, options);
  accessing(folder, 'written', () => {
    fs.mkdirSync(folder, { recursive: true });
    const stage = fs.mkdtempSync(path.join(folder, '.building-'));
    try {
      writeFiles(stage, built);
      for (const name of filesOf(kind)) fs.renameSync(path.join(stage, name), path.join(folder, name));
    } finally {
      fs.rmSync(stage, { recursive: true, force: true });
    }
  });
}
