// Tells the records of NetFlow, Zeek and their like, a row for each flow, from rows of packets.
import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';

const QUALIFIER =
  '(?:n|num|(?:no|number)of|tot|total|flow|in|out|s|d|src|dst|orig|resp|tx|rx|fwd|bwd|forward|backward|bidirectional)';
/** Such as packets, orig_pkts, Tot Fwd Pkts, packetDeltaCount and nfdump's ipkt; but not packet or pkt_no. */
const COUNT = new RegExp(
  `^(?:[io]pkt|${QUALIFIER}{0,3}(?:packets|pkts|frames|(?:packet|pkt)(?:delta|total)?(?:count|cnt))` +
    '(?:total|in|out|sent|received|toserver|toclient|ab|ba)?)$',
);
const VOLUME = /byt|octet/;
const DURATION = /^(?:flow)?(?:dur|duration|end|endtime|lastseen)(?:m?s|(?:milli)?seconds)?$/;
/** Above any IP packet of ordinary size, with its link headers. */
const LARGEST_PACKET = 66_000;

const plain = (title: string): string => title.toLowerCase().replace(/[^a-z\d]/g, '');

function flowsNotPackets(sign: string, otherwise = ''): InputError {
  return new InputError(
    `these rows are flows, not packets (${sign}), and do not say when each packet came; give a capture of the ` +
      `traffic, or describe the flows with generators in a scenario${otherwise}`,
  );
}

/** Whether titles count packets beside their volume or duration. */
export function titlesFlowRecords(titles: string[]): boolean {
  const names = titles.map(plain);
  return names.some((name) => COUNT.test(name)) && names.some((name) => VOLUME.test(name) || DURATION.test(name));
}

/** For a header that lacks the columns of a packet CSV. */
export function refuseFlowTitles(titles: string[], line: number): void {
  if (!titlesFlowRecords(titles)) return;
  const { message } = flowsNotPackets(`"${titles.find((title) => COUNT.test(plain(title)))}" counts packets`);
  throw new InputError(`line ${line}: ${message}`);
}

/** For a header that would do for packets, where only the values tell. */
export class FlowRowCheck {
  private readonly counts: number[];
  private readonly duration: number;
  /** The value of each count in the row above. */
  private readonly above: number[] = [];

  /** With `addressed`, the rows are between IP addresses, which bounds the size of a packet. */
  constructor(
    private readonly titles: string[],
    addressed: boolean,
  ) {
    this.counts = titles.flatMap((title, at) => (COUNT.test(plain(title)) ? [at] : []));
    this.duration = addressed ? titles.findIndex((title) => DURATION.test(plain(title))) : -1;
  }

  checkCounts(cells: string[]): void {
    for (const at of this.counts) {
      const count = Number.parseFloat(cells[at]?.replace(/[,.](?=\d{3}(?!\d))/g, ''));
      // A count of one is a packet, and a count that goes up by one from there numbers the packets.
      const numbers = count === this.above[at] + 1;
      this.above[at] = count;
      if (count > 1 && !numbers) this.refuse(`"${this.titles[at]}" is ${cells[at].trim()}`, at);
    }
  }

  checkSize(bytes: number): void {
    if (this.duration < 0 || bytes <= LARGEST_PACKET) return;
    this.refuse(`one has ${formatCount(bytes)} bytes and a "${this.titles[this.duration]}"`, this.duration);
  }

  private refuse(sign: string, column: number): never {
    throw flowsNotPackets(sign, `. If each row is one packet after all, remove the column "${this.titles[column]}"`);
  }
}
