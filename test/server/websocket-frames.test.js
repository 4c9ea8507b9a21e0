import t from 'tap';
import { Receiver } from 'ws';
import { frameMessages } from '#src/server/websocket-frames.js';

t.test('ws reads the frames back, at each size where the header changes', async (t) => {
  const messages = [0, 125, 126, 65_535, 65_536].map((size) => Buffer.alloc(size, 'a'));
  for (const isBinary of [true, false]) {
    const read = [];
    const receiver = new Receiver().on('message', (bytes, kind) => read.push([bytes.toString(), kind]));
    await new Promise((done) => receiver.write(frameMessages(messages, isBinary), done));
    t.same(
      read,
      messages.map((bytes) => [bytes.toString(), isBinary]),
    );
  }
});
