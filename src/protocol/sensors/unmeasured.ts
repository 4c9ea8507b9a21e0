// Drivers send null or NaN for a value that they did not measure. A checked packet has null.
import Type, { type Static, type TNull, type TSchema, type TUnion } from 'typebox';
import { type Checker, checker } from '../checker.js';
import { InputError, isRecord } from '../input-error.js';

export const orNull = <Schema extends TSchema>(schema: Schema, description?: string): TUnion<[Schema, TNull]> =>
  Type.Union([schema, Type.Null()], { ...(description && { description }) });

const hasNaN = (value: unknown): boolean => (Array.isArray(value) ? value.includes(NaN) : Number.isNaN(value));
const nullForNaN = (value: unknown): unknown => (Number.isNaN(value) ? null : value);

/** A checker of packets that takes NaN for null in the fields that are named, and in their lists. */
export function nullableChecker<Schema extends TSchema>(schema: Schema, keys: string[]): Checker<Static<Schema>> {
  const check = checker(schema, 'bad_packet');
  return (packet, path) => {
    if (!isRecord(packet) || !keys.some((key) => hasNaN(packet[key]))) return check(packet, path);
    const copy = { ...packet };
    for (const key of keys.filter((each) => hasNaN(packet[each]))) {
      const value = packet[key];
      copy[key] = Array.isArray(value) ? value.map(nullForNaN) : null;
    }
    return check(copy, path);
  };
}

const takesNull = (schema: TSchema, key: string): boolean =>
  Type.IsObject(schema) &&
  Type.IsUnion(schema.properties[key]) &&
  schema.properties[key].anyOf.some((option) => Type.IsNull(option));

const isNull = (value: unknown): boolean =>
  value === null || (Array.isArray(value) && value.length > 0 && value.every((entry) => entry === null));

/**
 * Serializers write null for a field that is not set. A packet that `check` refuses is therefore tried again without
 * such fields, but for those in which one of `schemas` gives null a meaning.
 */
export function ignoringNulls<Packet>(check: Checker<Packet>, schemas: TSchema[]): Checker<Packet> {
  return (packet, path) => {
    try {
      return check(packet, path);
    } catch (refusal) {
      if (!(refusal instanceof InputError) || !isRecord(packet)) throw refusal;
      const fields = Object.entries(packet);
      const set = fields.filter(([key, value]) => !isNull(value) || schemas.some((schema) => takesNull(schema, key)));
      if (set.length === fields.length) throw refusal;
      try {
        return check(Object.fromEntries(set), path);
      } catch (error) {
        // A field that is needed is named as null, not as missing.
        throw error instanceof InputError && refusal.path.startsWith(error.path) ? refusal : error;
      }
    }
  };
}

/** A list whose entries may each be null. */
export const nullableList = <Item extends TSchema>(
  count: number,
  item: Item,
  description: string,
): Type.TArray<TUnion<[Item, TNull]>> => Type.Array(orNull(item), { minItems: count, maxItems: count, description });

/** Whether every entry of a list was measured. */
export const isMeasured = (values: readonly (number | null)[] | null): values is number[] =>
  values !== null && !values.includes(null);
