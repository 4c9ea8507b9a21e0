// The linter's rules on the layout must refuse what they are meant to.
import { ESLint } from 'eslint';
import t from 'tap';
import ts from 'typescript-eslint';

const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked });
const RULES = ['mins/layers', 'no-restricted-syntax'];

async function refuses(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.some(({ ruleId }) => RULES.includes(ruleId));
}

t.test('a folder imports only from the rows below its own', async (t) => {
  for (const [file, code, isRefused] of [
    ['src/scans/a.ts', "import '../math/vec3.js';", false],
    ['src/scans/a.ts', "import '../estimator/index.js';", true],
    ['src/scans/a.ts', "export * from '../vision/index.js';", true],
    ['src/estimator/fusion/faults/a.ts', "import '../../state/state.js';", false],
    ['src/estimator/fusion/faults/a.ts', "import type { Sensor } from '../../sensors/sensor.js';", true],
    ['src/estimator/health/a.ts', "type A = import('../estimator.js').Estimator;", true],
    ['src/fleet/storage/a.ts', "await import('../sessions/session.js');", true],
    ['src/estimator/unlisted/a.ts', '', true],
  ])
    t.equal(await refuses(file, code), isRefused, `${file}: ${code}`);
});

t.test('only sensors/ names a sensor type', async (t) => {
  for (const code of ["type === 'pose';", 'const hasGnss = true;', '`Add wheels to ${name}.`;']) {
    t.ok(await refuses('src/estimator/health/a.ts', code), code);
    t.notOk(await refuses('src/estimator/sensors/gnss/a.ts', code));
  }
});
