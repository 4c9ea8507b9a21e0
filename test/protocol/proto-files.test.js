import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { unpack } from 'msgpackr';
import t from 'tap';
import { Compile } from 'typebox/compile';
import { protoFiles } from '#src/protocol/proto-files.js';
import { parseRig } from '#src/protocol/rig.js';

const folder = fileURLToPath(new URL('../../proto/', import.meta.url));
const read = (name) => fs.readFileSync(folder + name);
const committed = fs.readdirSync(folder, { recursive: true }).filter((name) => name.includes('.'));

t.test('proto/ is what `npm run proto` writes', async (t) => {
  const files = protoFiles();
  t.same(committed.toSorted(), [...files.keys()].sort());
  const stale = committed.filter((name) => !files.get(name)?.equals(read(name)));
  t.same(stale, [], 'run `npm run proto`');
});

t.test('each example fits its schema, in both encodings', async (t) => {
  for (const name of committed.filter((file) => file.includes('.example.'))) {
    const schema = Compile(JSON.parse(read(name.replace(/example\..*/, 'schema.json'))));
    t.ok(schema.Check(name.endsWith('json') ? JSON.parse(read(name)) : unpack(read(name))), name);
    t.notOk(schema.Check([]));
  }
  t.ok(parseRig(JSON.parse(read('rig.example.json'))));
});
