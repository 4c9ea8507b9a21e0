// Says why a value does not fit a schema, in the words of the schema's descriptions.
import type { TSchema } from 'typebox';
import { childPath, isRecord, quote } from './input-error.js';

interface Node {
  type?: string;
  description?: string;
  const?: unknown;
  enum?: unknown[];
  anyOf?: Node[];
  properties?: Record<string, Node>;
  required?: string[];
  additionalProperties?: boolean | Node;
  items?: Node;
  minItems?: number;
  maxItems?: number;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  pattern?: string;
  minLength?: number;
  maxLength?: number;
}

export interface Fault {
  path: string;
  problem: string;
  fix: string;
}

function range({ minimum, maximum, exclusiveMinimum }: Node): string {
  if (minimum !== undefined && maximum !== undefined) return ` from ${minimum} to ${maximum}`;
  const limits = [
    exclusiveMinimum !== undefined && `above ${exclusiveMinimum}`,
    minimum !== undefined && `at least ${minimum}`,
    maximum !== undefined && `at most ${maximum}`,
  ].filter(Boolean);
  return limits.length > 0 ? ` ${limits.join(' and ')}` : '';
}

function expectation(node: Node): string {
  if (node.const !== undefined) return quote(node.const);
  if (node.enum) return `one of ${node.enum.map(quote).join(', ')}`;
  if (node.anyOf) return node.anyOf.map(expectation).join(', or ');
  if (node.type === 'number') return `a number${range(node)}`;
  if (node.type === 'integer') return `a whole number${range(node)}`;
  if (node.type === 'boolean') return 'true or false';
  if (node.type === 'string') return node.pattern ? `text that matches ${node.pattern}` : 'text';
  if (node.type !== 'array') return 'an object';
  const kind = node.items?.type === 'number' ? 'numbers' : node.items?.type === 'array' ? 'rows' : 'items';
  const { minItems, maxItems } = node;
  if (maxItems === undefined) return 'a list';
  const least = minItems === maxItems ? '' : minItems === undefined ? 'at most ' : `${minItems} to `;
  return `a list of ${least}${maxItems} ${kind}`;
}

const within = (size: number, least = -Infinity, most = Infinity): boolean => size >= least && size <= most;

/** Whether `value` fits, its members aside. */
function fitsShallowly(node: Node, value: unknown): boolean {
  if (node.const !== undefined) return value === node.const;
  if (node.enum) return node.enum.includes(value);
  if (node.anyOf) return node.anyOf.some((option) => fitsShallowly(option, value));
  if (node.type === 'array') return Array.isArray(value) && within(value.length, node.minItems, node.maxItems);
  if (node.type === 'object') return isRecord(value);
  if (node.type === 'boolean') return typeof value === 'boolean';
  if (node.type === 'string') {
    if (typeof value !== 'string' || !within(value.length, node.minLength, node.maxLength)) return false;
    return new RegExp(node.pattern ?? '').test(value);
  }
  if (node.type === undefined) return true;
  if (typeof value !== 'number' || !Number.isFinite(value)) return false;
  if (node.type === 'integer' && !Number.isInteger(value)) return false;
  return within(value, node.minimum, node.maximum) && value > (node.exclusiveMinimum ?? -Infinity);
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const current = [i + 1];
    for (let j = 0; j < b.length; j++) {
      current.push(Math.min(previous[j + 1] + 1, current[j] + 1, previous[j] + (a[i] === b[j] ? 0 : 1)));
    }
    previous = current;
  }
  return previous[b.length];
}

/** The `known` names, those that are most like `name` first. */
export const byNearness = (name: string, known: string[]): string[] =>
  known
    .map((other) => ({ other, distance: editDistance(name.toLowerCase(), other.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance)
    .map(({ other }) => other);

/** The fix for a name that is not among `known`. */
export function suggest(name: string, known: string[]): string {
  const near = name.length <= 64 && known.find((other) => editDistance(name.toLowerCase(), other.toLowerCase()) <= 2);
  return near ? `Did you mean ${quote(near)}?` : `Use one of ${known.join(', ')}.`;
}

const give = (node: Node, meaning = node.description): string =>
  `Give ${expectation(node)}.${meaning ? ` ${meaning}` : ''}`;

function objectFault(node: Node, value: Record<string, unknown>, path: string): Fault | undefined {
  const { properties = {}, required = [], additionalProperties } = node;
  for (const [key, member] of Object.entries(value)) {
    const child = Object.hasOwn(properties, key) ? properties[key] : additionalProperties;
    const at = childPath(path, key);
    if (child === false) return { path: at, problem: 'is not a known key', fix: suggest(key, Object.keys(properties)) };
    const fault = typeof child === 'object' && member !== undefined && firstFault(child, member, at);
    if (fault) return fault;
  }
  const missing = required.find((key) => value[key] === undefined);
  return missing
    ? { path: childPath(path, missing), problem: 'is missing', fix: give(properties[missing]) }
    : undefined;
}

function firstFault(node: Node, value: unknown, path: string, meaning = node.description): Fault | undefined {
  if (!fitsShallowly(node, value)) return { path, problem: `is ${quote(value)}`, fix: give(node, meaning) };
  const option = node.anyOf?.find((candidate) => fitsShallowly(candidate, value));
  if (option) return firstFault(option, value, path, meaning);
  if (isRecord(value)) return objectFault(node, value, path);
  if (!node.items || !Array.isArray(value)) return undefined;
  for (const [i, item] of value.entries()) {
    const fault = firstFault(node.items, item, childPath(path, i), meaning);
    if (fault) return fault;
  }
  return undefined;
}

export const explain = (schema: TSchema, value: unknown, path: string): Fault | undefined =>
  firstFault(schema, value, path);
