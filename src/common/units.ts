// Quantities as users type them. Inside the program, rates are bit/s, times are ns and sizes are bytes.
import { InputError, type Warn } from './errors.js';

const PREFIX_EXPONENTS: Record<string, number> = { '': 0, k: 3, m: 6, g: 9, t: 12 };
const TIME_EXPONENTS = new Map(Object.entries({ ns: 0, us: 3, µs: 3, μs: 3, ms: 6, s: 9 }));
const LONG_TIMES = new Map(Object.entries({ min: 60, h: 3600 }));

interface Quantity {
  /** The number times 10^exponent, rounded once, so that 0.1ms is exactly 100000 ns. */
  scaled(exponent: number): number;
  unit: string;
}

function split(text: string, kind: string, examples: string): Quantity {
  const parts = /^\s*([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:e([+-]?\d{1,2}))?\s*([\p{L}/]*)\s*$/iu.exec(text);
  if (!parts) throw new InputError(`"${text}" is not a ${kind}; write it like ${examples}`);
  const [, digits, power = '0', unit] = parts;
  if (/^[1-9]\d{0,2},\d{3}$/.test(digits)) {
    const [whole, decimal] = [digits.replace(',', ''), digits.replace(',', '.')];
    throw new InputError(`the comma in "${text}" is ambiguous; write ${whole}${unit} or ${decimal}${unit}`);
  }
  if (digits.startsWith('-'))
    throw new InputError(`a ${kind} cannot be negative ("${text}"); write it like ${examples}`);
  return { unit, scaled: (exponent) => Number(`${digits.replace(',', '.')}e${Number(power) + exponent}`) };
}

function wrongUnit(text: string, unit: string, examples: string): InputError {
  const problem = unit ? `has the unknown unit "${unit}"` : 'has no unit';
  return new InputError(`"${text}" ${problem}; write it like ${examples}`);
}

function withPrefix(quantity: Quantity, prefix = '', binary = ''): number {
  const exponent = PREFIX_EXPONENTS[prefix.toLowerCase()];
  return binary ? quantity.scaled(0) * 1024 ** (exponent / 3) : quantity.scaled(exponent);
}

/** A rate in bit/s, from text such as `10mbit`, `10Mbit/s`, `10Mbps`, `10M` or `1.25MB/s`. */
export function parseRate(text: string, warn?: Warn): number {
  const examples = '10mbit, 2500kbit or 1.25MB/s';
  const quantity = split(text, 'rate', examples);
  const { unit } = quantity;
  const parts = /^(?:([kmgt])(i)?)?(?:(bits?|bytes?)(?:\/s|\/sec|ps)?|(b)(?:\/s|\/sec|ps))?$/i.exec(unit);
  if (!unit || !parts) throw wrongUnit(text, unit, examples);
  const [, prefix = '', binary = '', word, letter] = parts;
  const advice = `write ${prefix}${binary}bit for bits or ${prefix.toUpperCase()}${binary.toLowerCase()}B/s for bytes`;
  if (unit.endsWith('BPS')) throw new InputError(`"${text}" could be bits or bytes; ${advice}`);
  // tc ignores letter case, but Mbps and its like are how everyone else writes bits.
  if (letter === 'b' && /ps$/i.test(unit) && !/^[KMGT]bps$/.test(unit)) {
    warn?.(`"${text}" is read as bits a second, but tc reads ${unit} as bytes; ${advice}`);
  }
  const inBytes = letter === 'B' || /^byte/i.test(word ?? '');
  const rate = withPrefix(quantity, prefix, binary) * (inBytes ? 8 : 1);
  if (!(rate >= 1e-3 && rate <= 1e15)) {
    throw new InputError(`a rate must be above zero and at most 1000tbit, not "${text}"; write it like ${examples}`);
  }
  return rate;
}

/** A time in ns, from text such as `250us`, `0.1ms`, `5msec` or `2s`. Zero needs no unit. */
export function parseTime(text: string): number {
  const examples = '250us, 0.1ms or 2s';
  const { unit, scaled } = split(text, 'time', examples);
  if (!unit && scaled(0) === 0) return 0;
  const exponent = TIME_EXPONENTS.get(unit.toLowerCase().replace(/secs?$/, 's'));
  const seconds = LONG_TIMES.get(unit.toLowerCase());
  if (exponent === undefined && seconds === undefined) throw wrongUnit(text, unit, examples);
  const time = scaled(exponent ?? 9) * (seconds ?? 1);
  if (time > 1e19) throw new InputError(`"${text}" is more than 300 years; write it like ${examples}`);
  return time;
}

/** A whole number of bytes, from text such as `1500`, `1500B`, `64kB`, `1MiB` or `32kbit`. */
export function parseBytes(text: string, examples = '1500, 64kB or 1MiB'): number {
  const quantity = split(text, 'size', examples);
  const parts = /^(?:([kmg])(i)?)?(?:b|bytes?|(bits?))?$/i.exec(quantity.unit);
  if (!parts) throw wrongUnit(text, quantity.unit, examples);
  const [, prefix, binary, inBits] = parts;
  // A size in bits is tc's way of writing, and there a kbit is 1024 of them.
  const bytes = inBits ? withPrefix(quantity, prefix, 'i') / 8 : withPrefix(quantity, prefix, binary);
  if (!Number.isInteger(bytes)) throw new InputError(`"${text}" is not a whole number of bytes; round it`);
  return bytes;
}

/** How much a queue may hold. */
export interface BufferSize {
  packets?: number;
  bytes?: number;
}

/** A buffer size, from text such as `100` or `100p` (packets), `64kB`, or `unlimited`. */
export function parseBuffer(text: string): BufferSize {
  if (/^\s*unlimited\s*$/i.test(text)) return {};
  const examples = '100p (packets), 64kB or unlimited';
  const packets = /^\s*(\d+)\s*(?:p|pkts?|packets?)?\s*$/i.exec(text);
  const size = packets ? Number(packets[1]) : parseBytes(text, examples);
  if (size === 0) throw new InputError(`a buffer of "${text}" holds nothing; write it like ${examples}`);
  return packets ? { packets: size } : { bytes: size };
}
