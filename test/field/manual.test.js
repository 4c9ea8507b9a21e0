import fs from 'node:fs';
import t from 'tap';
import { DIAGNOSES } from '#src/protocol/diagnosis.js';

const root = new URL('../../', import.meta.url);
const read = (path) => fs.readFileSync(new URL(path, root), 'utf8');
const pathsUnder = (folder) =>
  fs.readdirSync(new URL(folder, root), { recursive: true }).map((path) => `${folder}/${path.replaceAll('\\', '/')}`);

t.test('the troubleshooting guide lists every code once, and no other', async (t) => {
  const listed = [...read('docs/troubleshooting.md').matchAll(/^- \*\*`(\w+)`\*\*/gm)].map(([, code]) => code);
  t.strictSame(listed.sort(), Object.keys(DIAGNOSES).sort());
});

t.test('every source file that the manual names exists', async (t) => {
  const folders = ['src', 'test', 'bench', 'scripts', 'config', 'examples'];
  const sources = [...folders, ...folders.flatMap(pathsUnder)];
  // A page may leave out the folder that it is about. A bare name, such as robot.ts, may be the reader's own file.
  const isSource = (name) => folders.some((folder) => name.startsWith(`${folder}/`)) || /^\w.*\/.*\.ts$/.test(name);
  const exists = (name) => sources.some((path) => `/${path}`.endsWith(`/${name.replace(/\/$/, '')}`));
  const named = ['README.md', ...pathsUnder('docs').filter((path) => path.endsWith('.md'))].flatMap((page) =>
    [...read(page).matchAll(/`([\w./-]+)`/g)].map(([, name]) => ({ page, name })).filter(({ name }) => isSource(name)),
  );
  t.ok(named.filter(({ page }) => page === 'docs/filter.md').length > 30, 'the names are found');
  t.strictSame(
    named.filter(({ name }) => !exists(name)),
    [],
  );
});
