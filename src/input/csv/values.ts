// The numbers in a packet CSV, read digit by digit so that a stamp of 19 digits stays exact.
import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/format.js';
import { LIMITS } from '../../common/limits.js';
import { parseBytes } from '../../common/units.js';
import type { Stamp } from '../trace/trace.js';
import { ClockTimes } from './clock-times.js';
import { TIME_UNITS } from './header.js';

const NUMBER = /^([+\-−]?)([.,]?\d[\d.,' \u00a0\u202f’]*?)(?:e([+-]?\d{1,2}))?\s*(\p{L}*)$/iu;
const SPACING = /[' \u00a0\u202f’](?=\d{3}(?!\d))/g;
/** 1,500 and 1.500 are each one and a half in some countries, and fifteen hundred in others. */
const EITHER_WAY = /^[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*$/;

/** `digits` with the decimal point after `point` of them is a number of ns. Rounds to the nearest ns. */
function toStamp(digits: string, point: number): Stamp {
  const padded = '0'.repeat(Math.max(0, 9 - point)) + digits.padEnd(point + 1, '0');
  const end = Math.max(point, 9);
  const nanos = Number(padded.slice(end - 9, end)) + (padded[end] >= '5' ? 1 : 0);
  return { seconds: Number(padded.slice(0, end - 9)) + Math.floor(nanos / 1e9), nanos: nanos % 1e9 };
}

function negated({ seconds, nanos }: Stamp): Stamp {
  return nanos === 0 ? { seconds: 0 - seconds, nanos } : { seconds: -seconds - 1, nanos: 1e9 - nanos };
}

function mixedMarks(time: string): InputError {
  return new InputError(`the time "${time}" has another decimal mark than those above it; use one throughout`);
}

function ambiguous(time: string): InputError {
  const cure = `write ${time.replace(/[.,]/, '')} or, for a fraction, ${time}0, and the others alike`;
  return new InputError(`the time "${time}" is ambiguous; ${cure}`);
}

/** Reads the numbers of one file, which must keep to one decimal mark. */
export class CsvValues {
  private decimalMark: string | undefined;
  /** A time that was read as a decimal, though so far its mark could as well set off thousands. */
  private doubtful: string | undefined;
  private readonly clock = new ClockTimes();

  /** `timeUnit` is the power of ten that turns a bare time into ns. */
  constructor(
    private readonly delimiter: string,
    private readonly timeUnit: number,
  ) {}

  time(text: string): Stamp {
    const [, sign, number, power, unit] = NUMBER.exec(text) ?? [];
    if (number === undefined) return this.clockTime(text);
    const exponent = unit ? TIME_UNITS.get(unit.toLowerCase()) : this.timeUnit;
    if (exponent === undefined) throw new InputError(`the time "${text}" has an unknown unit; use s, ms, us or ns`);
    const [whole, fraction] = this.splitAtMark(number.replace(SPACING, ''), power !== undefined);
    const stamp = toStamp(whole + fraction, whole.length + Number(power ?? 0) + exponent);
    return sign === '' || sign === '+' ? stamp : negated(stamp);
  }

  bytes(text: string): number {
    const bytes = /^\d+$/.test(text) ? Number(text) : this.writtenBytes(text);
    if (bytes >= 1 && bytes <= LIMITS.packetBytes) return bytes;
    throw new InputError(`a packet has from 1 to ${formatCount(LIMITS.packetBytes)} bytes, not "${text}"; correct it`);
  }

  /** Call it after the last row. A doubtful mark is taken on trust only if it is the one that goes with the delimiter. */
  finish(): void {
    if (this.doubtful && this.decimalMark !== (this.delimiter === ';' ? ',' : '.')) throw ambiguous(this.doubtful);
  }

  private writtenBytes(text: string): number {
    const plain = text.replace(SPACING, '');
    const mark = GROUPED.exec(plain)?.[1];
    if (!mark) return parseBytes(plain, '1500');
    // Sizes are whole, so only a number like 64.000 can be read both ways.
    if (EITHER_WAY.test(plain) && plain.endsWith('000')) {
      const decimalMark = this.decimalMark ?? (this.delimiter === ',' ? '.' : undefined);
      if (!decimalMark) throw new InputError(`the size "${text}" is ambiguous; write it with digits alone`);
      if (mark === decimalMark) return Number(plain.slice(0, -4));
    } else if (mark === (this.decimalMark ?? (this.delimiter === ',' ? '.' : ''))) {
      throw new InputError(`the size "${text}" is not a whole number of bytes; write it with digits alone`);
    }
    return Number(plain.replaceAll(mark, ''));
  }

  /** The digits before and after the decimal mark. */
  private splitAtMark(number: string, scientific: boolean): [whole: string, fraction: string] {
    const at = Math.max(number.lastIndexOf('.'), number.lastIndexOf(','));
    if (at < 0 && /^\d+$/.test(number)) return [number, ''];
    const [whole, mark, fraction] = [number.slice(0, at), number[at], number.slice(at + 1)];
    const otherMark = this.decimalMark !== undefined && mark !== this.decimalMark;
    if (GROUPED.test(number) && (otherMark || whole.includes(mark))) {
      if (mark === this.decimalMark) throw this.doubtful ? ambiguous(this.doubtful) : mixedMarks(number);
      this.decimalMark ??= mark === '.' ? ',' : '.';
      return [number.replaceAll(mark, ''), ''];
    }
    if (at < 0 || !/^\d*$/.test(fraction) || !(/^\d*$/.test(whole) || (GROUPED.test(whole) && !whole.includes(mark)))) {
      throw new InputError(`"${number}" is not a time; write seconds, like 0.25`);
    }
    if (otherMark) throw mixedMarks(number);
    if (scientific || !EITHER_WAY.test(number)) this.doubtful = undefined;
    else if (!this.decimalMark && mark === this.delimiter) throw ambiguous(number);
    else if (!this.decimalMark) this.doubtful = number;
    this.decimalMark = mark;
    return [whole.replace(/\D/g, ''), fraction];
  }

  private clockTime(text: string): Stamp {
    const [whole, fraction] = this.clock.read(text);
    const part = toStamp(fraction, 9);
    return { seconds: whole + part.seconds, nanos: part.nanos };
  }
}
