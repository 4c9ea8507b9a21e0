// Files that share a process must not hide each other's failures.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import t from 'tap';

const withTap = (code) => `import t from '${import.meta.resolve('tap')}';\n${code}`;
const FILES = {
  'fails.mjs': withTap("t.test('a', async (t) => t.pass()); t.test('b', async (t) => t.fail());"),
  'passes.mjs': withTap("await new Promise((resolve) => setTimeout(resolve, 20)); t.test('c', async (t) => t.pass());"),
  'throws.mjs': withTap("t.test('d', async (t) => t.pass()); throw new Error('while loading');"),
  'empty.mjs': '',
};

t.test('each file gets a verdict of its own', async (t) => {
  const folder = t.testdir(FILES);
  const { status, stdout } = spawnSync(
    process.execPath,
    [path.resolve('test/run-together.js'), ...Object.keys(FILES)],
    {
      cwd: folder,
      env: { TAP: '1' },
      encoding: 'utf8',
    },
  );
  const verdicts = [...stdout.matchAll(/^(ok|not ok) \d+ - (\w+)\.mjs /gm)].map(([, verdict, name]) => [name, verdict]);
  t.strictSame(Object.fromEntries(verdicts), { fails: 'not ok', passes: 'ok', throws: 'not ok', empty: 'not ok' });
  t.equal(status, 1);
});
