// Reads a connection string. No message here quotes it, because it may hold a password.
import { Refusal } from '../../config/fields.js';
import { percentDecode } from '../net/mask.js';

/** `if-offered` and `unverified` accept any certificate. */
export type Encryption = 'off' | 'if-offered' | 'unverified' | 'verified';

/** How one kind of database writes its URLs. */
export interface Dialect {
  /** Each scheme, with the encryption that it means when no parameter says otherwise. */
  schemes: Record<string, Encryption>;
  port: number;
  example: string;
  needsUser?: boolean;
  hasManyHosts?: boolean;
}

export interface Address {
  scheme: string;
  /** The first host, without brackets. */
  host: string;
  port: number;
  user: string;
  password: string;
  database: string;
  /** By name, in lower case and without `-` or `_`. */
  parameters: Map<string, string>;
  encryption: Encryption;
}

const URL_PARTS = /^([a-z+]+):\/\/(?:([^/?#]*)@)?([^/?#@]*)(?:\/([^?#@]*))?(?:\?([^#]*))?$/i;
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i;
const FILE_PARAMETERS = ['sslrootcert', 'sslca', 'sslcert', 'sslkey', 'tlscafile', 'tlscertificatekeyfile'];

const SWITCH: Record<string, Encryption> = { true: 'verified', 1: 'verified', false: 'off', 0: 'off' };
const TLS_PARAMETERS: Record<string, Record<string, Encryption>> = {
  ssl: SWITCH,
  tls: SWITCH,
  encrypt: SWITCH,
  sslmode: {
    disable: 'off',
    disabled: 'off',
    allow: 'if-offered',
    prefer: 'if-offered',
    preferred: 'if-offered',
    require: 'unverified',
    required: 'unverified',
    'no-verify': 'unverified',
    'verify-ca': 'verified',
    'verify-full': 'verified',
    'verify-identity': 'verified',
  },
};
const TRUST_PARAMETERS = ['trustservercertificate', 'tlsinsecure', 'tlsallowinvalidcertificates'];

const own = <T>(table: Record<string, T>, key: string): T | undefined =>
  Object.hasOwn(table, key) ? table[key] : undefined;

function encryptionOf(parameters: Map<string, string>, usual: Encryption): Encryption {
  const file = FILE_PARAMETERS.find((name) => (parameters.get(name) ?? 'system') !== 'system');
  if (file) throw new Refusal(`${file} names a file, which Lambda lacks; put its text in tls.ca, tls.cert or tls.key`);
  let encryption = usual;
  for (const [name, meanings] of Object.entries(TLS_PARAMETERS)) {
    const value = parameters.get(name)?.toLowerCase().replaceAll('_', '-');
    const meaning = value === undefined ? encryption : own(meanings, value);
    if (!meaning) throw new Refusal(`expected ${name} to be one of ${Object.keys(meanings).join(', ')}`);
    encryption = meaning;
  }
  const trustsAll = TRUST_PARAMETERS.some((name) => parameters.get(name)?.toLowerCase() === 'true');
  return trustsAll && encryption === 'verified' ? 'unverified' : encryption;
}

export const urlHelp = ({ example }: Dialect): string => `expected a URL such as "${example}"`;

export const schemeOf = (url: string, { schemes }: Dialect): Encryption | undefined =>
  own(schemes, /^\s*([a-z+]+):\/\//i.exec(url)?.[1]?.toLowerCase() ?? '');

/** Throws a `Refusal` that says what is wrong. */
export function parseAddress(url: string, dialect: Dialect): Address {
  const usual = schemeOf(url, dialect);
  if (!usual) throw new Refusal(urlHelp(dialect));
  const [, scheme = '', login = '', hostList = '', path = '', query = ''] = URL_PARTS.exec(url.trim()) ?? [];
  const hosts = (dialect.hasManyHosts ? hostList.split(',') : [hostList]).map((text) => HOST.exec(text));
  if (hosts.some((parts) => !parts || Number(parts[3] ?? 1) < 1 || Number(parts[3]) > 65535)) {
    throw new Refusal(`${urlHelp(dialect)}; check the host and port, and write / ? # in a password as %2F %3F %23`);
  }
  const [, v6, name = '', port = dialect.port] = hosts[0] ?? [];
  const parameters = new Map(
    [...new URLSearchParams(query)].map(([key, value]) => [key.toLowerCase().replace(/[-_]/g, ''), value]),
  );
  const [written = '', ...rest] = login.split(':');
  const user = percentDecode(written) || (parameters.get('user') ?? '');
  if (dialect.needsUser && !user) throw new Refusal(`the user is missing; ${urlHelp(dialect)}`);
  return {
    scheme: scheme.toLowerCase(),
    host: v6 ?? name,
    port: Number(port),
    user,
    password: percentDecode(rest.join(':')) || (parameters.get('password') ?? ''),
    database: percentDecode(path),
    parameters,
    encryption: encryptionOf(parameters, usual),
  };
}
