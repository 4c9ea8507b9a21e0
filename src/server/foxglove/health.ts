// Health in a form that Foxglove can plot. It reads only part of JSON Schema: each field has one type and a fixed name.
import Type from 'typebox';
import { DiagnosisSchema } from '../../protocol/diagnosis.js';
import { HealthSchema, SensorHealthSchema } from '../../protocol/health.js';
import type { HealthMessage } from '../../protocol/messages.js';

interface Schema {
  type?: string;
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
}

/** Enums become strings, and what may be null has its other type. Lists of lists are not described. */
function plain({ type = 'string', anyOf, items, properties = {} }: Schema): Schema {
  if (anyOf) return plain(anyOf[0]);
  if (items) return { type, items: plain(items) };
  if (type !== 'object') return { type };
  const fields = Object.entries(properties).filter(([, field]) => !field.items?.items);
  return { type, properties: Object.fromEntries(fields.map(([name, field]) => [name, plain(field)])) };
}

const sensors = Type.Array(Type.Object({ name: Type.String(), ...SensorHealthSchema.properties }));
/** A patch has no fixed fields, so it is given as JSON text. */
const diagnoses = Type.Array(Type.Object({ ...DiagnosisSchema.properties, patch: Type.String() }));

export const HEALTH_SCHEMA = {
  title: 'mins.Health',
  ...plain(Type.Object({ ...HealthSchema.properties, sensors, diagnoses }) as Schema),
};

export const healthMessage = (health: HealthMessage): object => ({
  ...health,
  type: undefined,
  session: undefined,
  sensors: Object.entries(health.sensors).map(([name, sensor]) => ({ name, ...sensor })),
  diagnoses: health.diagnoses.map((each) => ({ ...each, patch: each.patch && JSON.stringify(each.patch) })),
});
