import fs from 'node:fs';
import t from 'tap';
import { DIAGNOSES } from '#src/protocol/diagnosis.js';

t.test('the troubleshooting guide lists every code once, and no other', async (t) => {
  const guide = fs.readFileSync(new URL('../../docs/troubleshooting.md', import.meta.url), 'utf8');
  t.strictSame([...guide.matchAll(/^\| `(\w+)` /gm)].map(([, code]) => code).sort(), Object.keys(DIAGNOSES).sort());
});
