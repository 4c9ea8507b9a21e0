// Rewrites the golden files from the present build: `npm run golden`.
import fs from 'node:fs';
import { SCENARIOS } from './scenarios.js';
import { fileOf, transcribe } from './transcript.js';

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  const [file, text] = [fileOf(name), `${transcribe(scenario).join('\n')}\n`];
  const isSame = fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text;
  fs.writeFileSync(file, text);
  console.log(`${isSame ? 'unchanged' : 'written  '} ${name}`);
}
