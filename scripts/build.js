// Installs and builds whatever is missing or stale. Plain JavaScript, because it runs before the compiler is there.
import { execSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const TSC = 'node_modules/typescript/bin/tsc';
const ASC = 'node_modules/assemblyscript/bin/asc.js';
const BUNDLE_DASHBOARD = 'scripts/bundle-dashboard.js';
const BUNDLE_TYPEBOX = 'scripts/bundle-typebox.js';
const STAMP = 'dist/.sources';

/** @returns {string} a digest of everything that the build reads */
function sourceDigest() {
  const entries = fs.readdirSync('src', { recursive: true, encoding: 'utf8' });
  const sources = entries.map((entry) => path.join('src', entry)).filter((file) => fs.statSync(file).isFile());
  const hash = createHash('sha256');
  const settings = ['tsconfig.json', 'package.json', 'node_modules/typebox/package.json'];
  for (const file of [...sources.sort(), ...settings, BUNDLE_DASHBOARD, BUNDLE_TYPEBOX])
    hash.update(file).update(fs.readFileSync(file));
  return hash.digest('hex');
}

/**
 * Runs Node with each list of arguments in turn, until one fails.
 * @param {string[][]} steps
 * @returns {Promise<boolean>} whether all succeeded
 */
async function inTurn(...steps) {
  for (const args of steps) {
    const [code] = await once(spawn(process.execPath, args, { stdio: 'inherit' }), 'close');
    if (code !== 0) return false;
  }
  return true;
}

if (![TSC, ASC, 'node_modules/esbuild', 'node_modules/typebox'].every((tool) => fs.existsSync(tool)))
  execSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit' });

const digest = sourceDigest();
if (!fs.existsSync(STAMP) || fs.readFileSync(STAMP, 'utf8') !== digest) {
  fs.rmSync('dist', { recursive: true, force: true });
  const wasmFlags = ['-O3', '--noAssert', '--enable', 'simd', '--runtime', 'stub', '--use', 'abort='];
  // Warning 112 is about v128 values that cross into JavaScript. Ours only pass between the kernels' own files.
  wasmFlags.push('--disableWarning', '112');
  const outcomes = await Promise.all([
    inTurn(
      [ASC, 'src/math/kernels/index.ts', '--outFile', 'dist/math/kernels.wasm', ...wasmFlags],
      [ASC, 'src/math/kernels/image/index.ts', '--outFile', 'dist/vision/kernels.wasm', ...wasmFlags],
    ),
    // `npm run typecheck` checks the types, which would double the time of each build.
    inTurn(['--max-semi-space-size=64', TSC, '--noCheck'], [BUNDLE_TYPEBOX], [BUNDLE_DASHBOARD]),
  ]);
  if (outcomes.includes(false)) process.exit(1); // The compiler has already said why.
  fs.chmodSync('dist/cli/main.js', 0o755);
  fs.writeFileSync(STAMP, digest);
}
