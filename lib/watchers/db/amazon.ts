import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import type { TlsSettings } from '../net/options.js';

const MANAGED = /\.(rds|docdb)\.([\w-]+\.)?amazonaws\.com(\.cn)?\.?$/i;

/** RDS and DocumentDB have authorities of their own. Lambda ships them in a file that Node does not load. */
export function withAmazonAuthorities(settings: TlsSettings, host: string): TlsSettings {
  const { LAMBDA_RUNTIME_DIR: runtime, NODE_EXTRA_CA_CERTS: chosen } = process.env;
  if (!runtime || chosen || settings.ca || settings.verify === false) return settings;
  const file = join(runtime, 'ca-cert.pem');
  if (!MANAGED.test(settings.servername ?? host) || !existsSync(file)) return settings;
  return { ...settings, ca: [...rootCertificates, readFileSync(file, 'utf8')] };
}
