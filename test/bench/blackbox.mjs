// Debian's prometheus-blackbox-exporter, doing the same probes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { projects } from './rig.mjs';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
}

export async function startBlackbox(caFile) {
  const config = join(projects.folder(), 'blackbox.yml');
  writeFileSync(config, 'modules: { http_2xx: { prober: http, timeout: 10s, http: { preferred_ip_protocol: ip4 } } }');
  const port = await freePort();
  const flags = [`--config.file=${config}`, `--web.listen-address=127.0.0.1:${port}`, '--log.level=error'];
  // A `ca_file` in the module would be read again for every probe, and flatter us.
  const child = spawn('prometheus-blackbox-exporter', flags, { env: { ...process.env, SSL_CERT_FILE: caFile } });
  await once(child, 'spawn').catch(() => {
    throw new Error('Install the Debian package prometheus-blackbox-exporter.');
  });
  const agent = new Agent({ keepAlive: true, maxSockets: 200 });
  const ask = async (path) => text((await once(get({ host: '127.0.0.1', port, path, agent }), 'response'))[0]);
  for (let tries = 0; tries < 100 && !(await ask('/-/healthy').catch(() => false)); tries++) await sleep(50);

  return {
    pid: child.pid,
    async probe(count, url) {
      const replies = await Promise.all(Array.from({ length: count }, (_, at) => ask(`/probe?target=${url}/${at}`)));
      if (!replies.every((reply) => reply.includes('\nprobe_success 1'))) throw new Error('a blackbox probe failed');
    },
    stop() {
      agent.destroy();
      child.kill();
    },
  };
}
