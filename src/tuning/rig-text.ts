// Writes repairs into the user's own rig file, each under a comment with its evidence.
import { isDeepStrictEqual } from 'node:util';
import {
  type Document,
  isMap,
  isPair,
  isScalar,
  isSeq,
  type Pair,
  parseDocument,
  Scalar,
  visit,
  type YAMLMap,
} from 'yaml';
import type { RigInput } from '../protocol/rig.js';
import { toYaml, wrapComment } from '../protocol/to-yaml.js';
import { type Repair, repaired } from './repair.js';

/** One key of the rig that has changed. A value that is undefined is the default. */
export interface Change {
  path: string[];
  before: unknown;
  after: unknown;
  evidence: string;
}

const valueAt = (root: unknown, path: string[]): unknown =>
  path.reduce((value, key) => (value as Record<string, unknown> | undefined)?.[key], root);

/** The net effect of the repairs, some of which may refine others. Keys that change for one reason share its evidence. */
export function changesOf(stated: RigInput, repairs: readonly Repair[]): Change[] {
  const tuned = repaired(stated, repairs);
  const reasons = new Map<string, string[]>();
  for (const { sensor, keys, settings = {}, evidence } of repairs) {
    const note = (path: string[], reason: string): unknown =>
      reasons.set(JSON.stringify(path), [...new Set([...(reasons.get(JSON.stringify(path)) ?? []), reason])]);
    for (const key of Object.keys(keys)) note(['sensors', sensor, key], evidence);
    for (const key of Object.keys(settings))
      note(['estimator', key], `The packets of ${sensor} come that much later than their time.`);
  }
  return [...reasons]
    .map(([key, all]) => {
      const path = JSON.parse(key) as string[];
      return { path, before: valueAt(stated, path), after: valueAt(tuned, path), evidence: all.join(' ') };
    })
    .filter(({ before, after }) => !isDeepStrictEqual(before, after));
}

export const shown = (value: unknown): string =>
  value === undefined ? 'the default' : JSON.stringify(value).replaceAll('"', '').replace(/[,:]/g, '$& ');

const pairOf = (map: YAMLMap, key: string): Pair | undefined =>
  map.items.find((pair) => String(isScalar(pair.key) ? pair.key.value : pair.key) === key);

/** The map at a path, in block style so that it can hold comments. An alias is replaced by a copy of its own. */
function mapAt(document: Document, path: string[], stated: RigInput): YAMLMap {
  let map = document.contents as YAMLMap;
  path.forEach((key, depth) => {
    map.flow = false;
    const existing = pairOf(map, key)?.value;
    const child = isMap(existing) ? existing : nodeOf(document, valueAt(stated, path.slice(0, depth + 1)) ?? {});
    map.set(key, child);
    map = child as YAMLMap;
  });
  // A comment behind a map on one line would end up under its last key.
  if (map.flow && map.comment) [map.commentBefore, map.comment] = [map.comment, undefined];
  map.flow = false;
  return map;
}

function nodeOf(document: Document, value: unknown): ReturnType<Document['createNode']> {
  const node = document.createNode(value, { aliasDuplicateObjects: false });
  visit(node, { Seq: (_, list) => void (list.flow = list.items.every(isScalar)) });
  return node;
}

function write(
  document: Document,
  stated: RigInput,
  { path, before, after, evidence }: Change,
  isRepeat: boolean,
): void {
  const [map, name] = [mapAt(document, path.slice(0, -1), stated), path[path.length - 1]];
  const old = pairOf(map, name);
  const said = `TUNED: ${isRepeat ? 'As above.' : evidence} ${after === undefined ? `Removed ${name}, which` : 'It'} was ${shown(before)}.`;
  const key = isScalar(old?.key) ? old.key : new Scalar(name);
  const comments = [key.commentBefore ?? [], wrapComment(said)].flat();
  if (after === undefined) {
    map.delete(name);
    map.comment = [map.comment ?? [], comments].flat().join('\n');
    return;
  }
  key.commentBefore = comments.join('\n');
  const value = nodeOf(document, after);
  if (isScalar(old?.value) || isSeq(old?.value) || isMap(old?.value)) value.comment = old.value.comment;
  if (old) Object.assign(old, { key, value });
  else map.add({ key, value });
}

function edit(text: string, stated: RigInput, changes: Change[]): string {
  const document: Document = parseDocument(text, { merge: true, stringKeys: true });
  changes.forEach((change, k) => write(document, stated, change, change.evidence === changes[k - 1]?.evidence));
  const indent = /^( +)[^\s#]/m.exec(text)?.[1].length;
  return document.toString({ flowCollectionPadding: /\[ \S/.test(text), lineWidth: 0, indent });
}

/** @param text the user's file, as JSON or YAML, of which `stated` is the value */
export function tunedText(text: string, stated: RigInput, repairs: readonly Repair[]): string {
  const changes = changesOf(stated, repairs);
  const own = /^\s*\{/.test(text) && !/^\s*#/m.test(text) ? toYaml(stated) : text;
  if (changes.length === 0) return own;
  try {
    const edited = edit(own, stated, changes);
    const value: unknown = parseDocument(edited, { merge: true, stringKeys: true }).toJS();
    if (isDeepStrictEqual(value, JSON.parse(JSON.stringify(repaired(stated, repairs))))) return edited;
  } catch {
    // An alias has lost its anchor.
  }
  // Other sensors share the changed keys through an anchor, so the aliases are written out.
  return edit(withoutAliases(own), stated, changes);
}

/** The same document with its comments, and with each alias and merge key replaced by what it stands for. */
function withoutAliases(text: string): string {
  const document: Document = parseDocument(text, { merge: true, stringKeys: true });
  const original = document.clone();
  const valueOf = (path: readonly unknown[]): unknown => valueAt(original.toJS(), keysIn(path));
  visit(document, {
    Map(_, map, path) {
      const merges = map.items.filter(({ key }) => isScalar(key) && key.source === '<<');
      if (merges.length === 0) return;
      map.items = map.items.filter((pair) => !merges.includes(pair));
      const inherited = Object.entries(valueOf(path) as object).filter(([key]) => !pairOf(map, key));
      for (const [key, value] of inherited) map.add({ key: new Scalar(key), value: nodeOf(document, value) });
    },
    Alias: (_, alias) => nodeOf(document, alias.resolve(document)?.toJS(document)),
  });
  return document.toString({ flowCollectionPadding: false, lineWidth: 0 });
}

/** The keys that lead through a visitor's path. */
const keysIn = (path: readonly unknown[]): string[] =>
  path.flatMap((node) => (isPair(node) && isScalar(node.key) ? String(node.key.value) : []));
