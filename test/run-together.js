// Runs the test files that are its arguments one after another in this process. They share the loading of the modules
// and the optimizer's work, which take a third of the time of such files when each has a process of its own.
// Such a file must not call `teardown` on tap's root, because the root then ends as soon as it is idle.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const tests = [];
t.on('subtestAdd', (test) => test.options.silent || tests.push(test));

for (const file of process.argv.slice(2)) {
  const start = cpuSeconds();
  t.setTimeout(1000 * Number(process.env.TAP_TIMEOUT ?? 0));
  t.testdirName = path.resolve('.tap/fixtures', file.replaceAll('/', '-'));
  t.comment(file);
  const hasLoaded = await import(pathToFileURL(file)).catch((error) => void t.error(error));
  // Tests run in the order of their making, so this one waits for all of the file's.
  await t.test('the end of the file', { silent: true }, async () => {});
  const own = tests.splice(0);
  const hasPassed = hasLoaded && own.length > 0 && own.every((test) => test.passing());
  t.ok(hasPassed, `${file} (${(cpuSeconds() - start).toFixed(1)} s of CPU)`, { diagnostic: false });
}
t.end();
