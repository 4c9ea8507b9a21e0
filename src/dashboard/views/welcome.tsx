import type { VNode } from 'preact';
import type { Access } from '../../protocol/rest.js';

const example = (server: string, hasTokens: boolean): string => `import { MinsClient } from 'mins-server/client';

const client = new MinsClient('${server}'${hasTokens ? ', { token: process.env.MINS_TOKEN }' : ''});
const rig = { sensors: { imu: { type: 'imu' } } };
const robot = await client.connect('rover-1', { rig, reconnect: true });
for (let k = 0; k < 400; k++)
  await robot.send({ sensor: 'imu', t: k / 200, gyro: [0, 0, 0], accel: [0, 0, 9.81] });
await robot.close();`;

export function Welcome({ base, access }: { base: URL; access: Access }): VNode {
  const server = base.href.replace(/\/$/, '');
  const hasTokens = access.name !== undefined;
  const header = hasTokens ? ' -H "Authorization: Bearer $MINS_TOKEN"' : '';
  return (
    <div class="sheet">
      <h1>No robots yet</h1>
      <p class="muted">
        A robot shows here as soon as it connects.
        {access.sessions && ` Your token is only for ${access.sessions.join(', ')}.`}
      </p>
      {hasTokens && (
        <>
          <h2>First give it a token</h2>
          <pre tabIndex={0}>export MINS_TOKEN=$(mins token create rover-1 --role robot --sessions rover-1)</pre>
        </>
      )}
      <h2>Try a simulated one, from the server's folder</h2>
      <pre tabIndex={0}>npx mins simulate config/rigs/car.yaml --trajectory car --session rover-1 --to {server}</pre>
      <h2>Connect from Node</h2>
      <pre tabIndex={0}>{example(server, hasTokens)}</pre>
      <h2>Or from any language</h2>
      <p>
        Describe its sensors in a rig, then send their packets over a WebSocket. The <a href="docs">API reference</a>{' '}
        has the rest, and <code>mins bridge</code> does both for a ROS robot.
      </p>
      <pre tabIndex={0}>
        {`curl -X PUT${header} ${server}/v1/sessions/rover-1 --data-binary @rig.yaml\n`}
        {`npx wscat${header} -c '${server.replace('http', 'ws')}/v1/sessions/rover-1/ingest?encoding=json'`}
      </pre>
    </div>
  );
}
