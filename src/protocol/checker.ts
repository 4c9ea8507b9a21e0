import type { Static, TSchema } from 'typebox';
import { Compile } from 'typebox/compile';
import { explain } from './explain.js';
import { InputError, type InputErrorCode, isRecord } from './input-error.js';

export type Checker<T> = (value: unknown, path?: string) => T;

/** A function that returns a value which fits `schema`, and throws an InputError for any other. */
export function checker<Schema extends TSchema>(schema: Schema, code: InputErrorCode): Checker<Static<Schema>> {
  let validator: { Check(value: unknown): boolean } | undefined;
  return (value, path = '') => {
    validator ??= Compile(schema);
    if (validator.Check(value)) return value as Static<Schema>;
    const fault = explain(schema, value, path);
    throw new InputError(code, fault?.path ?? path, fault?.problem ?? 'is not valid', fault?.fix ?? 'See proto/.');
  };
}

interface DefaultsNode {
  default?: unknown;
  properties?: Record<string, DefaultsNode>;
  /** A schema here makes the object a dictionary, whose keys are the user's. */
  additionalProperties?: unknown;
}

/** A deep copy of a checked value, with the schema's defaults where it is silent. */
export function withDefaults(schema: TSchema, value: unknown): unknown {
  const { default: fallback, properties, additionalProperties } = schema as DefaultsNode;
  const given = value ?? fallback;
  if (!properties || isRecord(additionalProperties) || !isRecord(given)) return structuredClone(given);
  const entries = Object.entries(properties).map(([key, child]) => [key, withDefaults(child, given[key])] as const);
  return Object.fromEntries(entries.filter(([, filled]) => filled !== undefined));
}
