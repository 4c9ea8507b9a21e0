// Bundles src/dashboard into dist/dashboard, with the licences of the libraries that it holds.
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

const [SOURCE, TARGET] = ['src/dashboard', 'dist/dashboard'];

const { metafile } = buildSync({
  entryPoints: [`${SOURCE}/main.tsx`, `${SOURCE}/main.css`],
  outdir: TARGET,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox115', 'safari16.4'],
  banner: { js: '/*! The licences of the bundled libraries are in licenses.txt. */' },
  metafile: true,
  logLevel: 'warning',
});

const folders = Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version } = JSON.parse(fs.readFileSync(`${folder}/package.json`, 'utf8'));
  return `${name} ${version}\n\n${fs.readFileSync(`${folder}/LICENSE`, 'utf8')}`;
});
fs.writeFileSync(`${TARGET}/licenses.txt`, notices.join('\n\n'));

for (const file of ['index.html', 'icon.svg']) fs.copyFileSync(`${SOURCE}/${file}`, `${TARGET}/${file}`);
for (const file of ['main.js', 'main.css'])
  fs.writeFileSync(`${TARGET}/${file}.gz`, gzipSync(fs.readFileSync(`${TARGET}/${file}`)));
