// TypeBox comes as 700 modules, and loading them would take half of the start of every command and worker. This joins
// them in one file of dist/, and points the compiled code at it. The declarations go on naming the package.
import fs from 'node:fs';
import path from 'node:path';
import { buildSync } from 'esbuild';

const BUNDLE = 'dist/vendor/typebox.js';
const IMPORT = /\b(from )['"]typebox(?:\/compile)?['"];$/gm;

buildSync({
  stdin: {
    contents: "export { default } from 'typebox'; export { Compile } from 'typebox/compile';",
    resolveDir: '.',
  },
  outfile: BUNDLE,
  bundle: true,
  format: 'esm',
  target: 'es2023',
  banner: { js: `/*!\n${fs.readFileSync('node_modules/typebox/license', 'utf8')}*/` },
  logLevel: 'warning',
});

for (const entry of fs.readdirSync('dist', { recursive: true, encoding: 'utf8' })) {
  if (!entry.endsWith('.js')) continue;
  const file = path.join('dist', entry);
  const bundle = path.relative(path.dirname(file), BUNDLE).replaceAll(path.sep, '/');
  const code = fs.readFileSync(file, 'utf8');
  const redirected = code.replace(IMPORT, `$1'${bundle.startsWith('.') ? '' : './'}${bundle}';`);
  if (redirected !== code) fs.writeFileSync(file, redirected);
}
