// A network on loopback that can be cut: robots connect to it, and it passes their bytes to a server.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface Link {
  url: string;
  /** Where new connections go; a function makes it a load balancer. While there is none, they are refused. */
  port?: number | (() => number | undefined);
  /** The open connections carry nothing more, and neither end is told: a loss of Wi-Fi. */
  freeze(): void;
  close(): void;
}

export async function openLink(port?: Link['port']): Promise<Link> {
  const [sockets, live] = [new Set<Socket>(), new Set<Socket>()];
  const join = (from: Socket, to: Socket): void => {
    sockets.add(from);
    live.add(from);
    from
      .setNoDelay()
      .on('error', () => undefined)
      .pipe(to);
    from.on('close', () => {
      sockets.delete(from);
      if (live.delete(from)) to.destroy();
    });
  };
  const listener = createServer((near) => {
    const target = typeof link.port === 'function' ? link.port() : link.port;
    if (target === undefined) return void near.destroy();
    const far = connect(target, '127.0.0.1');
    join(near, far);
    join(far, near);
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const link: Link = {
    url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}`,
    port,
    freeze() {
      for (const socket of live) socket.unpipe().resume();
      live.clear();
    },
    close() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return link;
}
