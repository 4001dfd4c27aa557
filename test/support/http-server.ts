import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import { type AddressInfo, createServer as createTcpServer, type Server, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens on loopback until the test ends. */
export async function listen<S extends Server>(server: S, scheme = 'http', host = '127.0.0.1') {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen({ port: 0, host, backlog: 1024 }), 'listening');
  const { port } = server.address() as AddressInfo;
  const close = async () => {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(close);
  return { server, port, sockets, close, url: `${scheme}://${host.includes(':') ? `[${host}]` : host}:${port}` };
}

export const serveHttp = (handler: RequestListener, host?: string) => listen(createServer(handler), 'http', host);

export const serveHttps = (options: ServerOptions, handler: RequestListener = (_, response) => response.end('ok')) =>
  listen(createSecureServer(options, handler), 'https');

/** Answers a request with exact bytes (a string is Latin-1) and closes, or hands over the socket. */
export const serveRaw = (answer: string | Buffer | ((socket: Socket) => void)) =>
  listen(
    createTcpServer({ noDelay: true }, (socket) =>
      socket.once('data', () => (typeof answer === 'function' ? answer(socket) : socket.end(answer, 'latin1'))),
    ),
  );

/** A port on which nothing listens. */
export async function closedPort(): Promise<number> {
  const { port, close } = await listen(createTcpServer());
  await close();
  return port;
}
