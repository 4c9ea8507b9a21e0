// What the dashboard's tests see of a page, and a proxy to see it through.
/* global document */
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';

/** The map's coloured pixels as [u, v, strength], from its middle with v up. The grid and the names are grey. */
export const inkOf = (page) =>
  page
    .locator('.map canvas:visible')
    .evaluate((canvas) => {
      const { width, height } = canvas;
      const copy = Object.assign(document.createElement('canvas'), { width, height }).getContext('2d');
      copy.drawImage(canvas, 0, 0);
      const { data } = copy.getImageData(0, 0, width, height);
      const ink = [];
      for (let i = 0; i < width * height; i++) {
        const [r, g, b] = [data[4 * i], data[4 * i + 1], data[4 * i + 2]];
        const strength = Math.max(r, g, b) - Math.min(r, g, b);
        if (strength > 32) ink.push((i % width) + 0.5 - width / 2, height / 2 - Math.floor(i / width) - 0.5, strength);
      }
      return ink.join();
    })
    .then((text) => (text.match(/[^,]+,[^,]+,[^,]+/g) ?? []).map((pixel) => pixel.split(',').map(Number)));

/** The middle and the size of the ink's box; NaN without ink. */
export function extentOf(ink) {
  const [us, vs] = [0, 1].map((axis) => ink.map((pixel) => pixel[axis]).sort((a, b) => a - b));
  return {
    u: (us[0] + us.at(-1)) / 2,
    v: (vs[0] + vs.at(-1)) / 2,
    width: us.at(-1) - us[0],
    height: vs.at(-1) - vs[0],
  };
}

/** Pixels for a metre, as a user reads them from the scale bar. */
export const scaleOf = (page) =>
  page.locator('.scale-bar:visible').evaluate((bar) => {
    const [value, unit] = bar.textContent.split(' ');
    return bar.getBoundingClientRect().width / (value * { km: 1000, m: 1, cm: 0.01 }[unit]);
  });

/** The lengths in metres of the stretches, from west to east, in which the map has a line. */
export async function stretchesOf(page) {
  const [ink, scale] = [await inkOf(page), await scaleOf(page)];
  const columns = [...new Set(ink.map(([u]) => u))].sort((a, b) => a - b);
  const starts = columns.filter((u, i) => !(u - columns[i - 1] < 4));
  const ends = columns.filter((u, i) => !(columns[i + 1] - u < 4));
  return starts.map((u, i) => (ends[i] - u) / scale);
}

/** The map's colours at places [u, v] from its middle with v up, as hex. */
export const coloursAt = (page, places) =>
  page.locator('.map canvas:visible').evaluate((canvas, places) => {
    const { width, height } = canvas;
    const copy = Object.assign(document.createElement('canvas'), { width, height }).getContext('2d');
    copy.drawImage(canvas, 0, 0);
    return places.map(([u, v]) => {
      const [r, g, b] = copy.getImageData(Math.floor(width / 2 + u), Math.floor(height / 2 - v), 1, 1).data;
      return `#${((r << 16) | (g << 8) | b).toString(16).padStart(6, '0')}`;
    });
  }, places);

/** Serves `target` under `prefix`, and nothing beside it. */
export async function startProxy(t, target, prefix) {
  const { port } = new URL(target);
  const proxy = { url: '', passesUpgrades: true };
  const inner = (url) => (url.startsWith(prefix) ? url.slice(prefix.length - 1) : undefined);
  const server = http.createServer((request, response) => {
    const { method, url, headers } = request;
    if (!inner(url)) return response.writeHead(404).end();
    const onward = http.request({ host: '127.0.0.1', port, method, path: inner(url), headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward).on('error', () => response.writeHead(502).end());
  });
  server.on('upgrade', ({ url, headers }, socket) => {
    if (!inner(url) || !proxy.passesUpgrades) return socket.destroy();
    const onward = net.connect(port, '127.0.0.1');
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    onward.write(`GET ${inner(url)} HTTP/1.1\r\n${lines.join('')}\r\n`);
    socket.pipe(onward).pipe(socket);
    for (const end of [socket, onward]) end.on('error', () => [socket, onward].forEach((each) => each.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close().closeAllConnections());
  return Object.assign(proxy, { url: `http://127.0.0.1:${server.address().port}${prefix}` });
}
