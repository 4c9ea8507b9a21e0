import { once } from 'node:events';
import t from 'tap';
import { startServer } from '../support/server.js';

t.test('a reason that is too long for a close frame is cut between its characters', async (t) => {
  const server = await startServer(t);
  const closed = once(await server.subscribe(''), 'close');
  for (const socket of server.app.websocketServer.clients) socket.close(1013, 'é'.repeat(100));
  const [code, reason] = await closed;
  t.same([code, String(reason)], [1013, 'é'.repeat(61)]);
});
