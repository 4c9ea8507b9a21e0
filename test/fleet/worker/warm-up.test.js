import { execFileSync } from 'node:child_process';
import t from 'tap';

t.test('the warm-up leaves the vector functions unboxed', async (t) => {
  const script = `
    await (await import('#src/fleet/worker/warm-up.js')).warmUp();
    const { add, addScaled, cross, sub } = await import('#src/math/vec3.js');
    const results = [add, addScaled, cross, sub].map((operation) => operation([0.5, 1.5, 2.5], [0.1, 0.2, 0.4], 0.3));
    console.log(results.every((vector) => %HasDoubleElements(vector)));`;
  const flags = ['--allow-natives-syntax', '--input-type=module', '--eval', script];
  t.equal(execFileSync(process.execPath, flags, { encoding: 'utf8' }).trim(), 'true');
});
