import { X509Certificate } from 'node:crypto';
import tls, { type DetailedPeerCertificate, type TLSSocket } from 'node:tls';
import { CERTIFICATE_PEM } from './options.js';

const MAX_CHAIN = 10;

/** A certificate and its issuers, as Node links them: by name, whether or not verification used them. */
export function linked(leaf: DetailedPeerCertificate): DetailedPeerCertificate[] {
  const chain = [leaf];
  for (let next = leaf.issuerCertificate; next && !chain.includes(next); next = next.issuerCertificate) {
    if (chain.push(next) >= MAX_CHAIN) break;
  }
  return chain;
}

let builtIn: X509Certificate[] | undefined;

function authorities(ca: string[] | undefined): X509Certificate[] {
  if (ca) return (ca.join('\n').match(CERTIFICATE_PEM) ?? []).map((pem) => new X509Certificate(pem));
  builtIn ??= tls.rootCertificates.map((pem) => new X509Certificate(pem));
  return builtIn;
}

const endOf = (certificate: X509Certificate): number => Date.parse(certificate.validTo);

/** The last moment at which some path leads from the leaf to an anchor. With no such path, the leaf's own end. */
function lastTrusted(leaf: X509Certificate, sent: X509Certificate[], anchors: X509Certificate[]): number {
  const useful = anchors.filter((anchor) => [leaf, ...sent].some((one) => one.checkIssued(anchor)));
  const issuers = [...sent, ...useful];
  for (const moment of issuers.map(endOf).sort((a, b) => b - a)) {
    const reached = new Set([leaf]);
    for (const certificate of reached) {
      if (useful.includes(certificate)) return Math.min(moment, endOf(leaf));
      for (const issuer of issuers) if (endOf(issuer) >= moment && certificate.checkIssued(issuer)) reached.add(issuer);
    }
  }
  return endOf(leaf);
}

/**
 * When the server's chain stops being valid. An intermediate that ends before the leaf counts, unless clients can do
 * without it, as with a cross-signed root.
 */
export function chainEnd(socket: TLSSocket, peer: DetailedPeerCertificate, ca: string[] | undefined): number {
  const leafEnd = Date.parse(peer.valid_to);
  const chain = linked(peer);
  if (chain.every(({ valid_to }) => Date.parse(valid_to) >= leafEnd)) return leafEnd;

  const sent: X509Certificate[] = [];
  let next = socket.getPeerX509Certificate()?.issuerCertificate;
  for (; next && sent.length < MAX_CHAIN; next = next.issuerCertificate) sent.push(next);
  // Some Node versions do not link these, and then the chain above is all there is.
  const issuers = chain.slice(1).map(({ raw }) => new X509Certificate(raw));
  const anchors = authorities(ca);
  const isSent = (issuer: X509Certificate): boolean => sent.some(({ raw }) => raw.equals(issuer.raw));
  // A root that the server did not send came from the trust store, which NODE_EXTRA_CA_CERTS may have extended.
  const stored = issuers.filter((issuer) => socket.authorized && !isSent(issuer) && issuer.checkIssued(issuer));
  return lastTrusted(new X509Certificate(peer.raw), [...sent, ...issuers], [...anchors, ...stored]);
}
