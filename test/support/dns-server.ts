import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

const TYPES = { A: 1, NS: 2, CNAME: 5, MX: 15, TXT: 16, AAAA: 28, SRV: 33, CAA: 257 };
const CODES = { SERVFAIL: 2, NXDOMAIN: 3, REFUSED: 5 };

export type RecordType = keyof typeof TYPES;
/** Records (an address as text, anything else as its RDATA), an error, or no answer at all. */
export type DnsAnswer = (string | Buffer)[] | keyof typeof CODES | 'silent';

const words = (...values: number[]) => Buffer.from(values.flatMap((value) => [value >> 8, value & 255]));

function rdata(record: string | Buffer): Buffer {
  if (typeof record !== 'string') return record;
  if (!record.includes(':')) return Buffer.from(record.split('.').map(Number));
  const [left = [], right = []] = record.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...left, ...Array(8 - left.length - right.length).fill('0'), ...right];
  return words(...groups.map((group) => Number.parseInt(group, 16)));
}

/** A DNS server on loopback, until the test ends. Give its `resolver` to a watcher. */
export async function serveDns(answer: (name: string, type: RecordType) => DnsAnswer | Promise<DnsAnswer>) {
  const socket = createSocket('udp4');
  const questions: string[] = [];
  let isOpen = true;
  socket.on('message', async (query, { port, address }) => {
    const labels: string[] = [];
    let at = 12;
    for (; query[at]; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
    const name = labels.join('.').toLowerCase();
    const code = query.readUInt16BE(at + 1);
    const type = Object.keys(TYPES).find((key) => TYPES[key] === code) as RecordType;
    questions.push(`${type} ${name}`);
    const reply = await answer(name, type);
    if (reply === 'silent' || !isOpen) return;
    const records = Array.isArray(reply) ? reply.map(rdata) : [];
    const flags = 0x8180 | (Array.isArray(reply) ? 0 : CODES[reply]);
    const head = words(query.readUInt16BE(0), flags, 1, records.length, 0, 0);
    const body = records.flatMap((data) => [words(0xc00c, code, 1, 0, 0, data.length), data]);
    socket.send(Buffer.concat([head, query.subarray(12, at + 5), ...body]), port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    isOpen = false;
    socket.close();
  });
  return { resolver: `127.0.0.1:${socket.address().port}`, questions };
}
