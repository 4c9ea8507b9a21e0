// Prints every robot's pose ten times a second, and its events and diagnoses.
//
//   npm run build:tools
//   [MINS_TOKEN=...] node build/examples/subscriber.js [URL]
import { type EventMessage, MinsClient, type PoseMessage } from 'mins-server/client';

function describe(message: PoseMessage | EventMessage): string {
  if (message.type === 'pose') {
    const [x, y, z] = message.position.map((metres) => metres.toFixed(3));
    return `t=${message.t.toFixed(2)} x=${x} y=${y} z=${z} ${message.status}`;
  }
  const { code, diagnosis } = message;
  return code === 'diagnosed' && diagnosis ? `${diagnosis.message} ${diagnosis.fix}` : message.message;
}

const [url = 'http://127.0.0.1:8080'] = process.argv.slice(2);
const client = new MinsClient(url, { token: process.env.MINS_TOKEN });
const messages = await client.subscribe({ topics: ['pose', 'events'], rate: 10 });
process.once('SIGINT', () => void messages.close());
console.log('subscribed');
for await (const message of messages) console.log(`${message.session}: ${describe(message)}`);
