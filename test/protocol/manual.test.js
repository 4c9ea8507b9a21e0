import fs from 'node:fs';
import t from 'tap';

const read = (file) => fs.readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8');

/** A row for each field that is no object, with its type as the manual writes it. */
function rowsOf({ properties, required }, prefix = '', isAlways = true) {
  return Object.entries(properties).flatMap(([key, field]) => {
    const isThere = isAlways && required.includes(key);
    if (field.properties) return rowsOf(field, `${prefix}${key}.`, isThere);
    const values = field.enum ?? (field.const && [field.const]);
    const type = field.items ? `${field.minItems} ${field.items.type}s` : field.type;
    const text = values?.map((value) => `\`${value}\``).join(', ') ?? type;
    return [[`\`${prefix}${key}\``, isThere ? text : `${text}, optional`]];
  });
}

t.test("the manual's table of the pose has the schema's fields and types", async (t) => {
  const [section] = /^## The pose\n[^]*?^## /m.exec(read('docs/api.md'));
  const rows = section.split('\n').filter((line) => line.startsWith('| `'));
  t.strictSame(
    rows.map((row) => row.split(/ *\| */).slice(1, 3)),
    rowsOf(JSON.parse(read('proto/messages/pose.schema.json'))),
  );
});
