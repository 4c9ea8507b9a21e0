// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before the compiler is there.
import { execFileSync, execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const TSC = 'node_modules/typescript/bin/tsc';
const ASC = 'node_modules/assemblyscript/bin/asc.js';
const BUNDLER = 'scripts/bundle-dashboard.js';
const STAMP = 'dist/.sources';

/** @returns {string} a digest of everything that the build reads */
function sourceDigest() {
  const entries = fs.readdirSync('src', { recursive: true, encoding: 'utf8' });
  const sources = entries.map((entry) => path.join('src', entry)).filter((file) => fs.statSync(file).isFile());
  const hash = createHash('sha256');
  for (const file of [...sources.sort(), 'tsconfig.json', 'package.json', BUNDLER])
    hash.update(file).update(fs.readFileSync(file));
  return hash.digest('hex');
}

/** @param {string[]} args */
function node(...args) {
  try {
    execFileSync(process.execPath, args, { stdio: 'inherit' });
  } catch {
    process.exit(1); // The compiler has already said why.
  }
}

if (![TSC, ASC, 'node_modules/esbuild'].every((tool) => fs.existsSync(tool)))
  execSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit' });

const digest = sourceDigest();
if (!fs.existsSync(STAMP) || fs.readFileSync(STAMP, 'utf8') !== digest) {
  fs.rmSync('dist', { recursive: true, force: true });
  const wasmFlags = ['-O3', '--noAssert', '--enable', 'simd', '--runtime', 'stub', '--use', 'abort='];
  // Warning 112 is about v128 values that cross into JavaScript. Ours only pass between the kernels' own files.
  wasmFlags.push('--disableWarning', '112');
  node(ASC, 'src/math/kernels/index.ts', '--outFile', 'dist/math/kernels.wasm', ...wasmFlags);
  node(ASC, 'src/math/kernels/image/index.ts', '--outFile', 'dist/vision/kernels.wasm', ...wasmFlags);
  node(TSC);
  node(BUNDLER);
  fs.chmodSync('dist/cli/main.js', 0o755);
  fs.writeFileSync(STAMP, digest);
}
