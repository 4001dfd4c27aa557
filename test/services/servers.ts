// Real servers from Debian's packages, each in a temporary folder on a free loopback port.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { authority, certificate } from '../support/certificates.js';

export const PASSWORD = 'p@ss/w#rd';
export const root = authority();
export const leaf = certificate({ issuer: root });
const login = `probe:${encodeURIComponent(PASSWORD)}@localhost`;

const POSTGRES = '/usr/lib/postgresql';
const versions = existsSync(POSTGRES) ? readdirSync(POSTGRES) : [];
const PATH = [process.env.PATH, '/usr/sbin', ...versions.map((version) => `${POSTGRES}/${version}/bin`)].join(':');

/** PostgreSQL refuses to run as root. */
const idOf = (flag: string) => Number(execFileSync('id', [flag, 'nobody']));
const owner = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;

async function freePort(): Promise<number> {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

function workspace() {
  const dir = mkdtempSync(join(tmpdir(), 'warden-service-'));
  if (owner) chownSync(dir, owner.uid, owner.gid);
  const options = { cwd: dir, env: { PATH, LC_ALL: 'C' }, ...owner };
  const file = (name: string, text: string) => {
    writeFileSync(join(dir, name), text, { mode: 0o600 });
    if (owner) chownSync(join(dir, name), owner.uid, owner.gid);
    return join(dir, name);
  };
  const run = async (command: string, ...args: string[]) =>
    (await promisify(execFile)(command, args, options)).stdout.trim();

  async function start(ready: string, signal: NodeJS.Signals, command: string, ...args: string[]) {
    const child = spawn(command, args, options);
    const ended = once(child, 'exit');
    let log = '';
    await new Promise<void>((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (text) => {
          log += text;
          if (log.includes(ready)) resolve();
        });
      }
      ended.then(() => reject(new Error(`${command} ended:\n${log}`)), reject);
    });
    return {
      log: () => log,
      async stop() {
        child.kill(signal);
        await ended;
        rmSync(dir, { recursive: true });
      },
    };
  }
  return { dir, file, run, start, cert: file('cert.pem', leaf.cert), key: file('key.pem', leaf.key) };
}

export async function startPostgres({ tls = true } = {}) {
  const { dir, run, start, cert, key } = workspace();
  const port = await freePort();
  await run(
    'initdb',
    '-D',
    'data',
    '-U',
    'admin',
    '-E',
    'UTF8',
    '-N',
    '--auth-local=trust',
    '--auth-host=scram-sha-256',
  );
  const settings = {
    port,
    listen_addresses: '127.0.0.1',
    fsync: 'off',
    ssl: tls,
    ssl_cert_file: cert,
    ssl_key_file: key,
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  const server = await start('ready to accept connections', 'SIGINT', 'postgres', '-D', 'data', '-k', dir, ...flags);
  const admin = (sql: string) => run('psql', '-h', dir, '-p', `${port}`, '-U', 'admin', '-d', 'postgres', '-XAtc', sql);
  await admin(`CREATE USER probe PASSWORD '${PASSWORD}'; CREATE USER crowd PASSWORD '${PASSWORD}' CONNECTION LIMIT 0`);
  await admin('CREATE DATABASE shop');
  return { ...server, admin, url: `postgres://${login}:${port}/shop` };
}

export async function startMariadb({ tls = true } = {}) {
  const { dir, run, start, cert, key } = workspace();
  const port = await freePort();
  const common = ['--no-defaults', `--datadir=${dir}/data`, '--innodb-log-file-size=4M'];
  await run('mariadb-install-db', ...common, '--auth-root-authentication-method=normal', '--skip-test-db');
  const socket = `--socket=${dir}/socket`;
  const flags = [socket, `--port=${port}`, '--bind-address=127.0.0.1', `--ssl-cert=${cert}`, `--ssl-key=${key}`];
  const server = await start(
    'ready for connections',
    'SIGKILL',
    'mariadbd',
    ...common,
    ...flags,
    `--ssl=${Number(tls)}`,
  );
  const admin = (sql: string) => run('mariadb', '--no-defaults', socket, '-uroot', '-NBe', sql);
  await admin(`CREATE DATABASE shop;
    GRANT ALL ON *.* TO probe IDENTIFIED BY '${PASSWORD}';
    GRANT ALL ON shop.* TO crowd IDENTIFIED BY '${PASSWORD}' WITH MAX_USER_CONNECTIONS -1`);
  return { ...server, admin, url: `mysql://${login}:${port}/shop` };
}

export async function startRedis() {
  const { dir, file, run, start, cert, key } = workspace();
  const [port, tlsPort] = [await freePort(), await freePort()];
  const config = `bind 127.0.0.1\nport ${port}\nunixsocket ${dir}/socket\nsave ""\nrequirepass default-password
    tls-port ${tlsPort}\ntls-cert-file ${cert}\ntls-key-file ${key}\ntls-auth-clients no
    user probe on >${PASSWORD} ~* +@all`;
  const server = await start('to accept connections', 'SIGKILL', 'redis-server', file('redis.conf', config));
  const admin = (...words: string[]) => run('redis-cli', '-s', `${dir}/socket`, '-a', 'default-password', ...words);
  return { ...server, admin, url: `redis://${login}:${port}`, tlsUrl: `rediss://${login}:${tlsPort}` };
}
