// Node's parser is stricter about chunked bodies than browsers and curl, so it gets their framing in standard form.

const MAX_LINE = 16 * 1024;
const SIZE = /^0*([\da-f]{1,12})[ \t]*(;|$)/i;
const CRLF = Buffer.from('\r\n');
/** Makes the parser report a malformed size, once it has dealt with everything before. */
const NOT_A_SIZE = Buffer.from('?\r\n');

/** Returns a function that rewrites a chunked body, piece by piece, without extensions, trailers or bare line feeds. */
export function chunkTidier(): (bytes: Buffer) => Buffer {
  let expects: 'size' | 'data' | 'break' | 'trailer' | 'nothing' = 'size';
  let left = 0;
  let line = '';

  function after(text: string): Buffer | undefined {
    if (expects === 'trailer' && text !== '') return undefined;
    if (expects !== 'size') {
      expects = expects === 'break' && text === '' ? 'size' : 'nothing';
      return text === '' ? CRLF : Buffer.concat([CRLF, NOT_A_SIZE]);
    }
    const digits = SIZE.exec(text)?.[1];
    left = Number.parseInt(digits ?? '', 16);
    expects = digits === undefined ? 'nothing' : left > 0 ? 'data' : 'trailer';
    return digits === undefined ? NOT_A_SIZE : Buffer.from(`${digits}\r\n`);
  }

  return (bytes) => {
    const parts: Buffer[] = [];
    for (let at = 0; at < bytes.length && expects !== 'nothing'; ) {
      if (expects === 'data') {
        const data = bytes.subarray(at, at + left);
        parts.push(data);
        at += data.length;
        left -= data.length;
        if (left === 0) expects = 'break';
        continue;
      }
      const end = bytes.indexOf('\n', at);
      if (line.length < MAX_LINE) line += bytes.toString('latin1', at, end < 0 ? bytes.length : end);
      if (end < 0) break;
      const part = after(line.trimEnd());
      if (part) parts.push(part);
      [line, at] = ['', end + 1];
    }
    return parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
  };
}
