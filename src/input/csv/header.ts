// Finds the header of a packet CSV, and what its columns mean, however a spreadsheet saved it.
import { detectEncoding } from '../../common/text.js';
import { titlesFlowRecords } from './flow-records.js';

/** Wireshark's columns of one end, as in _ws.col.def_src, and as in the title "Src addr (unresolved)". */
const formsOf = (field: string, title: string): string[] => [
  ...['unres', 'def', 'res'].map((form) => form + field),
  ...['unresolved', 'resolved'].map((form) => title + form),
];

/**
 * The names of each column, in lower case without punctuation or unit. An earlier name is preferred. Each may also
 * follow tshark's _ws.col.
 */
const COLUMN_NAMES = {
  time: [
    ...['arrival', 'time', 'timestamp', 'arrivaltime', 'frametimeepoch', 'frametimerelative', 'epochtime', 'utctime'],
    ...['reltime', 'relativetime', 'utcymdtime', 'utcymctime', 'utcydoytime', 'frametimeutc', 'clstime'],
    ...['absymdtime', 'absydoytime', 'abstime', 'absolutetime', 'frametime'],
  ],
  flow: ['flow', 'flowid', 'flowname'],
  bytes: ['bytes', 'length', 'size', 'len', 'framelen', 'packetlength', 'packetsize'],
  scheduler: ['scheduler'],
  source: [
    ...['source', 'src', 'ipsrc', 'ipv6src', 'sourceaddress', 'ipsrchost', 'ipv6srchost'],
    ...formsOf('netsrc', 'netsrcaddr'),
    ...formsOf('src', 'srcaddr'),
  ],
  destination: [
    ...['destination', 'dst', 'ipdst', 'ipv6dst', 'destinationaddress', 'ipdsthost', 'ipv6dsthost'],
    ...formsOf('netdst', 'netdestaddr'),
    ...formsOf('dst', 'destaddr'),
  ],
  protocol: ['ipproto', 'proto', 'protocol'],
  nextHeader: ['ipv6nxt'],
  sourcePort: ['sourceport', 'srcport', 'sport', 'sctpsrcport', ...formsOf('srcport', 'srcport')],
  destinationPort: [
    'destinationport',
    'destport',
    'dstport',
    'dport',
    'sctpdstport',
    ...formsOf('dstport', 'destport'),
  ],
  tcpSourcePort: ['tcpsrcport'],
  tcpDestinationPort: ['tcpdstport'],
  udpSourcePort: ['udpsrcport'],
  udpDestinationPort: ['udpdstport'],
  dscp: ['dscp', 'ipdsfielddscp', 'ipv6tclassdscp', 'ipdscpvalue'],
  ecn: ['ecn', 'ipdsfieldecn', 'ipv6tclassecn'],
  trafficClass: ['ipdsfield', 'ipv6tclass'],
  tcpFlags: ['tcpflags', 'tcpflagsstr'],
  vlan: ['vlan', 'vlanid'],
  info: ['info', 'information'],
};

export type Column = keyof typeof COLUMN_NAMES;

/** The power of ten that turns each unit of time into ns. */
export const TIME_UNITS = new Map(
  Object.entries({
    ...{ ns: 0, nsec: 0, nanoseconds: 0, us: 3, µs: 3, μs: 3, usec: 3, microseconds: 3 },
    ...{ ms: 6, msec: 6, milliseconds: 6, s: 9, sec: 9, secs: 9, seconds: 9 },
  }),
);

const DELIMITERS = [',', ';', '\t', '|'];
/** How far down a title and blank rows may push the header. */
const MOST_LINES_ABOVE = 100;
const YAML_OR_JSON = /^\s*(?:[[{]|- |"?[\w-]+"?\s*:)/;

export interface CsvHeader {
  /** Counted from 1. */
  line: number;
  delimiter: string;
  titles: string[];
  /** The positions of the columns with each meaning, best first. */
  columns: Partial<Record<Column, number[]>>;
  /** The unit in the title of the time column, as a power of ten of ns. */
  timeUnit: number | undefined;
}

/** "Time (ms)" and "time_ms" are the name "time" with a unit. "Length (bytes)" is "length". */
function readTitle(title: string): { name: string; unit?: number } {
  const words =
    title
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .match(/[\p{L}\d]+/gu) ?? [];
  const last = words.length > 1 ? words[words.length - 1] : '';
  const unit = TIME_UNITS.get(last);
  const hasUnit = unit !== undefined || last === 'bytes' || last === 'b';
  return { name: (hasUnit ? words.slice(0, -1) : words).join(''), unit };
}

function readHeader(text: string, line: number, delimiter: string): CsvHeader {
  const outsideQuotes = new RegExp(`[${delimiter}](?=(?:[^"]*"[^"]*")*[^"]*$)`);
  const titles = text.split(outsideQuotes).map((title) => title.trim().replace(/^"(.*)"$/, '$1'));
  const read = titles.map(readTitle);
  const positions = (names: string[]): number[] =>
    [...names, ...names.map((name) => `wscol${name}`)].flatMap((wanted) =>
      read.flatMap(({ name }, i) => (name === wanted ? [i] : [])),
    );
  const found = Object.entries(COLUMN_NAMES).map(([column, names]) => [column, positions(names)] as const);
  const columns: CsvHeader['columns'] = Object.fromEntries(found.filter(([, where]) => where.length > 0));
  return { line, delimiter, titles, columns, timeUnit: columns.time && read[columns.time[0]].unit };
}

/** The lines at the start of a file, as far as they can be read. */
export function headLines(head: Uint8Array): string[] {
  return new TextDecoder(detectEncoding(head)).decode(head).split(/\r\n|\r|\n/, MOST_LINES_ABOVE + 1);
}

/** The header of flow records that no packet CSV resembles, with no column of use. It is found only to be refused. */
function findFlowHeader(lines: string[]): CsvHeader | undefined {
  for (const [i, line] of lines.entries()) {
    // Zeek has its header in a comment, or writes JSON.
    const isZeek = /^#fields\s|^\{.*"id\.orig_h"/.test(line);
    if (!isZeek && YAML_OR_JSON.test(line)) break;
    if (!isZeek && /^\s*#/.test(line)) continue;
    for (const separator of [/[,;:\t|]/, /\s+/]) {
      const titles = line.split(separator).map((title) => title.replaceAll('"', '').trim());
      if (titlesFlowRecords(titles)) return { line: i + 1, delimiter: ',', titles, columns: {}, timeUnit: undefined };
    }
  }
  return undefined;
}

/** The line that names the most known columns, if any names two. */
export function findCsvHeader(lines: string[]): CsvHeader | undefined {
  const known = (header: CsvHeader): number => Object.keys(header.columns).length;
  let best: CsvHeader | undefined;
  for (const [i, line] of lines.entries()) {
    // A comment is a header only right above numbers, which is where numpy puts it.
    if (line.length > 4096 || (/^\s*#/.test(line) && !/^[-\d]\S*\d/.test(lines[i + 1] ?? ''))) continue;
    if (YAML_OR_JSON.test(line) || !/time|arrival|flow|bytes|len|size/i.test(line)) continue;
    for (const delimiter of DELIMITERS.filter((candidate) => line.includes(candidate))) {
      const header = readHeader(line, i + 1, delimiter);
      if (known(header) > (best ? known(best) : 1)) best = header;
    }
    if (best?.columns.time && best.columns.bytes) break;
  }
  return best ?? findFlowHeader(lines);
}

/** Whether the file starts with rows like those of a packet CSV, with no header above them. */
export function lacksHeader(lines: string[]): boolean {
  return /^"?\d[\d.,]*\w*"?[,;\t].*[,;\t]"?\d+"?$/.test(lines[0].trim());
}
