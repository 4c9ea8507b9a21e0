// The files of docker/, with real programs and without Docker.
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import YAML from 'yaml';
import { inProject } from '../support/serve.js';
import { dataFolder, eventually } from '../support/server.js';

const run = promisify(execFile);
const shipped = (file) => fs.readFileSync(inProject(`docker/${file}`), 'utf8');
const skip =
  ['prometheus', 'promtool'].some((program) => spawnSync(program, ['--version']).status !== 0) &&
  'needs prometheus and promtool: apt install prometheus';

/** Runs Compose's first step in a new folder. */
export async function composeTokens() {
  const folder = dataFolder();
  fs.writeFileSync(path.join(folder, 'mins'), `#!/bin/sh\nexec node "${inProject('dist/cli/main.js')}" "$@"`, {
    mode: 0o755,
  });
  const env = { ...process.env, PATH: `${folder}:${process.env.PATH}`, TOKENS: folder, SECRETS: folder };
  const create = async () => {
    await run('sh', [inProject('docker/tokens.sh')], { env });
    return fs.readFileSync(path.join(folder, 'prometheus-token'), 'utf8').trim();
  };
  return { folder, file: path.join(folder, 'tokens.json'), viewer: await create(), create };
}

/** A Prometheus on loopback with the shipped settings, but for a faster pace and the server's address. */
export function startMonitoring(t, url, tokens) {
  if (skip) return { tokens };
  const folder = dataFolder();
  const config = shipped('prometheus/prometheus.yml').replace('/secrets', tokens.folder).replaceAll(': 5s', ': 2s');
  fs.writeFileSync(path.join(folder, 'prometheus.yml'), config);
  fs.writeFileSync(path.join(folder, 'alerts.yml'), shipped('prometheus/alerts.yml'));
  fs.writeFileSync(path.join(folder, 'targets.yml'), YAML.stringify([{ targets: [new URL(url).host] }]));
  const flags = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', '--web.listen-address=127.0.0.1:0'];
  const child = spawn('prometheus', flags, { cwd: folder });
  const ended = once(child, 'close');
  t.teardown(() => (child.kill('SIGKILL'), ended));
  let log = '';
  child.stderr.on('data', (text) => (log += text));

  async function query(expression) {
    const address = await eventually(() => /ready to receive/.test(log) && /"Listening on" address=(\S+)/.exec(log)[1]);
    const answer = await (await fetch(`http://${address}/api/v1/query?query=${encodeURIComponent(expression)}`)).json();
    if (answer.status !== 'success') throw new Error(`${expression}: ${answer.error}`);
    return answer.data.result;
  }
  const scrape = async () =>
    (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${tokens.viewer}` } })).text();
  return { folder, tokens, query, scrape };
}

export function testMonitoring(t, { folder, tokens, query, scrape }) {
  t.test("a second start of Compose keeps Prometheus's token", async (t) => {
    t.equal(await tokens.create(), tokens.viewer);
    t.has(JSON.parse(fs.readFileSync(tokens.file)).tokens, [{ name: 'prometheus', role: 'viewer' }]);
  });

  t.test('Compose publishes only on loopback, and mounts only what exists', async (t) => {
    const { services, volumes } = YAML.parse(shipped('compose.yaml'), { merge: true });
    const all = (key) => Object.values(services).flatMap((service) => service[key] ?? []);
    t.same(
      all('ports').filter((port) => !/^(\$\{\w+:-)?127\.0\.0\.1\b/.test(port)),
      [],
    );
    const sources = all('volumes').map((mount) => mount.split(':')[0]);
    t.same(
      sources.filter((source) => !(source in volumes || fs.existsSync(inProject(`docker/${source}`)))),
      [],
    );
  });

  t.test('promtool passes the metrics, the settings and the alerts', { skip }, async (t) => {
    const metrics = await scrape();
    const linting = run('promtool', ['check', 'metrics']);
    linting.child.stdin.end(metrics);
    t.has(await linting, { stdout: '', stderr: '' });
    await t.resolves(run('promtool', ['check', 'config', path.join(folder, 'prometheus.yml')]));
    await t.resolves(run('promtool', ['test', 'rules', inProject('docker/prometheus/alerts.test.yml')]));

    const [rules, tests] = [shipped('prometheus/alerts.yml'), shipped('prometheus/alerts.test.yml')];
    t.same(
      rules.match(/(?<=alert: )\w+/g).filter((name) => !tests.includes(`alertname: ${name}\n`)),
      [],
      'each has a test',
    );
    const names = rules.match(/\bmins_(?!cluster)\w+/g);
    t.same(
      names.filter((name) => !new RegExp(`^${name}[{ ]`, 'm').test(metrics)),
      [],
      'their metrics exist',
    );
  });

  t.test("Prometheus scrapes the demo, and each of Grafana's queries returns data", { skip }, async (t) => {
    const scrapes = 'min(count_over_time(mins_session_diagnosis{code="wheel_unit"}[1m])) >= 2';
    await eventually(async () => (await query(scrapes)).length > 0 || sleep(200));
    const { panels, templating } = JSON.parse(shipped('grafana/dashboards/mins.json'));
    const [, series, label] = /^label_values\((\w+), (\w+)\)$/.exec(templating.list[0].query);
    t.ok((await query(series)).some(({ metric }) => metric[label] === 'demo-rover'));
    for (const { title, targets = [] } of panels) {
      for (const { expr } of targets) {
        const result = await query(expr.replaceAll('$session', '.*').replaceAll('$__rate_interval', '1m'));
        t.ok(
          result.some(({ value }) => Number.isFinite(Number(value[1]))),
          title,
        );
      }
    }
    const alerts = await eventually(
      async () => (await query('ALERTS{alertname="MinsDiagnosis",code="wheel_unit"}'))[0] ?? sleep(200),
    );
    t.equal(alerts.metric.session, 'demo-tractor');
  });
}
