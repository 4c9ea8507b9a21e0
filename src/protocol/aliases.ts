// What a YAML document comes to with its aliases written out. The library's own count takes cubic time, and lets
// through cycles and values too deep to copy.
import { isAlias, isCollection, isNode, isPair } from 'yaml';
import type { InputErrorCode } from './input-error.js';
import { LIMITS, overLimit } from './limits.js';

interface Size {
  values: number;
  depth: number;
}

/** Of an anchor that is used inside itself. */
const ENDLESS: Size = { values: Infinity, depth: Infinity };
const SCALAR: Size = { values: 1, depth: 0 };

/** Throws an InputError for a document that is over a limit. */
export function checkAliases(root: unknown, path: string, code: InputErrorCode): void {
  const anchors = new Map<string, { size: Size }>();
  let marks = 0;

  function measure(node: unknown): Size {
    if (!isNode(node)) return SCALAR;
    if (isAlias(node) || node.anchor) marks++;
    if (isAlias(node)) return anchors.get(node.source)?.size ?? SCALAR;
    const entry = { size: ENDLESS };
    if (node.anchor) anchors.set(node.anchor, entry);
    if (!isCollection(node)) return (entry.size = SCALAR);
    const size = { values: 1, depth: 1 };
    for (const member of (node.items as unknown[]).flatMap((item) => (isPair(item) ? [item.key, item.value] : item))) {
      const { values, depth } = measure(member);
      size.values += values;
      size.depth = Math.max(size.depth, depth + 1);
    }
    return (entry.size = size);
  }

  const { values, depth } = measure(root);
  const about = { code, path, fix: 'Write the values out, without aliases.' };
  if (marks > LIMITS.aliases) throw overLimit('aliases', { ...about, found: `has ${marks} anchors and aliases` });
  if (depth > LIMITS.nesting) throw overLimit('nesting', { ...about, found: 'nests too deeply through its aliases' });
  if (values > LIMITS.documentValues)
    throw overLimit('documentValues', { ...about, found: `has ${values} values once its aliases are written out` });
}
