// Host names in DNS answers (RFC 1035, section 4.1) and in a TLS ClientHello (RFC 8446, section 4.1.2; RFC 6066,
// section 3). Anyone can have written these bytes, and a snap length may have cut them: nothing is read past `end`.

const DNS_HEADER_BYTES = 12;
const RECORD_HEADER_BYTES = 10;
/** The response bit, and a standard query that met no error. */
const ANSWER = { mask: 0xf80f, flags: 0x8000 };
const POINTER = 0xc0;
/** By the record types A and AAAA. */
const ADDRESS_BYTES = new Map([
  [1, 4],
  [28, 16],
]);
const HANDSHAKE = 22;
const CLIENT_HELLO = 1;
/** The headers of the record and of the message, the version, and the random. */
const HELLO_FIXED_BYTES = 5 + 4 + 2 + 32;
const SERVER_NAME = 0;
const MOST_NAME_BYTES = 253;

function textAt(view: DataView, at: number, bytes: number): string {
  let text = '';
  for (let i = 0; i < bytes; i++) text += String.fromCharCode(view.getUint8(at + i));
  return text;
}

/** Only what a host can be called is kept, so that no name can pass for markup, an address or a part of a label. */
function hostName(text: string): string | undefined {
  const isValid = text.length <= MOST_NAME_BYTES && /^([\w-]+\.)*[a-z][\w-]*$/i.test(text);
  return isValid ? text.toLowerCase() : undefined;
}

/** The name that was asked for, and the words of each address that the answer gives for it. */
export function dnsAnswer(view: DataView, start: number, end: number): [string, number[][]] | undefined {
  let at = start + DNS_HEADER_BYTES;
  if (at > end || (view.getUint16(start + 2) & ANSWER.mask) !== ANSWER.flags) return undefined;
  if (view.getUint16(start + 4) !== 1) return undefined;
  const labels: string[] = [];
  for (; at < end && view.getUint8(at) > 0; at += 1 + view.getUint8(at)) {
    if (view.getUint8(at) >= 64 || at + 1 + view.getUint8(at) > end) return undefined;
    labels.push(textAt(view, at + 1, view.getUint8(at)));
  }
  const name = hostName(labels.join('.'));
  // The end of the name, its type and its class.
  at += 5;
  const addresses: number[][] = [];
  for (let answers = view.getUint16(start + 6); name && answers > 0; answers--) {
    while (at < end && view.getUint8(at) > 0 && view.getUint8(at) < POINTER) at += 1 + view.getUint8(at);
    const header = at + (at < end && view.getUint8(at) > 0 ? 2 : 1);
    const data = header + RECORD_HEADER_BYTES;
    if (data > end) break;
    const bytes = view.getUint16(data - 2);
    at = data + bytes;
    if (at <= end && ADDRESS_BYTES.get(view.getUint16(header)) === bytes)
      addresses.push(Array.from({ length: bytes / 4 }, (_, word) => view.getInt32(data + 4 * word)));
  }
  return name ? [name, addresses] : undefined;
}

/** The server that a TCP segment asks for, if it begins a ClientHello and holds that extension. */
export function serverName(view: DataView, start: number, end: number): string | undefined {
  let at = start + HELLO_FIXED_BYTES;
  if (at >= end || view.getUint8(start) !== HANDSHAKE || view.getUint8(start + 5) !== CLIENT_HELLO) return undefined;
  // The session id, the cipher suites and the compression methods, each after its length.
  for (const lengthBytes of [1, 2, 1]) {
    if (at + lengthBytes > end) return undefined;
    at += lengthBytes + (lengthBytes === 1 ? view.getUint8(at) : view.getUint16(at));
  }
  // An extension has a type and a length; this one then a list's length, a type of name, and the name's length.
  for (at += 2; at + 9 <= end; at += 4 + view.getUint16(at + 2)) {
    if (view.getUint16(at) !== SERVER_NAME) continue;
    const bytes = view.getUint16(at + 7);
    return at + 9 + bytes <= end ? hostName(textAt(view, at + 9, bytes)) : undefined;
  }
  return undefined;
}
