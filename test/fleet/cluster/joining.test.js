// Logins and TLS against a real nats-server, and what a node that cannot join is told.
import path from 'node:path';
import t from 'tap';
import { NatsServer } from '#bench/nats.js';
import { Membership } from '#src/fleet/cluster/index.js';
import { makeCertificate } from '../../support/certificate.js';
import { NO_NATS } from '../../support/nats.js';

async function join(settings) {
  const membership = await Membership.prepare(settings);
  await membership.join();
  await membership.leave();
}

async function start(t, flags) {
  const server = await new NatsServer(flags).start();
  t.teardown(() => server.stop());
  return server;
}

t.test('TLS and a token', { skip: NO_NATS }, async (t) => {
  const folder = t.testdir(makeCertificate('nats'));
  const [natsCa, key] = ['cert', 'key'].map((name) => path.join(folder, name));
  const { port } = await start(t, ['--tls', '--tlscert', natsCa, '--tlskey', key, '--auth', 'secret']);
  const nats = `tls://secret@127.0.0.1:${port}`;
  await t.resolves(join({ nats, natsCa }), 'a certificate for the address will do');
  await t.rejects(join({ nats: `tls://secret@localhost:${port}`, natsCa }), /a host that the certificate names/);
  await t.rejects(join({ nats }), /--nats-ca/);
  await t.rejects(join({ nats: `tls://wrong@127.0.0.1:${port}`, natsCa }), /Check the login/);
});

t.test('a NATS that cannot do what is asked', { skip: NO_NATS }, async (t) => {
  const [plain, bare] = await Promise.all([start(t), start(t, ['-js=false'])]);
  await t.rejects(join({ nats: plain.url.replace('nats:', 'tls:') }), /Turn TLS on/);
  await t.rejects(join({ nats: plain.url, natsReplicas: 3 }), /as --nats-replicas says/);
  await t.rejects(join({ nats: bare.url }), /Start nats-server with -js/);
  await bare.stop();
  await t.rejects(join({ nats: bare.url }), /Check the URL/);
});
