// Writes proto/ from the schemas in src/protocol. Run it with `npm run proto`.
import fs from 'node:fs';
import path from 'node:path';
import { protoFiles } from '#src/protocol/proto-files.js';

const files = protoFiles();
fs.rmSync('proto', { recursive: true, force: true });
for (const [name, content] of files) {
  const file = path.join('proto', name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}
console.log(`wrote ${files.size} files to proto/`);
