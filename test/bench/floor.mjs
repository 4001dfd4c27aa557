// The least that Node can spend on a check: a bare socket, with a verified handshake for HTTPS, and no parsing.
import net from 'node:net';
import tls from 'node:tls';

// The argument, if any, lists the groups for key exchange.
const secureContext = tls.createSecureContext({ ecdhCurve: process.argv[2] });

const fetchOnce = ({ protocol, hostname: host, port }, path) =>
  new Promise((resolve, reject) => {
    const socket = (protocol === 'https:' ? tls : net).connect({ host, port, secureContext });
    socket.write(`GET /${path} HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
    socket.on('error', reject).once('data', () => resolve(socket.destroy()));
  });

process.on('disconnect', () => process.exit());
process.on('message', async ({ count, url }) => {
  const target = new URL(url);
  let next = 0;
  const work = async () => {
    while (next < count) await fetchOnce(target, next++);
  };
  await Promise.all(Array.from({ length: 200 }, work));
  process.send('done');
});
