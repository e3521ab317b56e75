// A link's rate over time, from a file in Mahimahi's format or in two columns.

import { InputError } from '../common/errors.js';
import { counted } from '../common/format.js';
import { meanRateOf, type Profile } from '../engine/link/capacity.js';

const NUMBER = /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const FORMATS = 'a whole number of ms (Mahimahi), or seconds and Mbit/s';
/** A first row later than this has the time of a clock, and not of the trace. */
const LATEST_START_S = 1e6;
const LATEST_NS = 1e18;
const FASTEST_MBIT = 1e9;
const TIME_PREFIXES: Record<string, number> = { m: 1e-3, u: 1e-6, µ: 1e-6, n: 1e-9 };
const RATE_PREFIXES: Record<string, number> = { '': 1e-6, k: 1e-3, m: 1, g: 1e3 };

function cellsOf(line: string): string[] {
  const plain = /^([\d.]+)(?:[ \t]([\d.]+))?\r?$/.exec(line);
  if (plain) return plain[2] ? [plain[1], plain[2]] : [plain[1]];
  const text = line.replace(/#.*/, '').replaceAll('"', '');
  // Beside another separator, a comma is a decimal one.
  const hasOther = /[^,\s][\s;]+[^,\s]/.test(text);
  return (hasOther ? text.replace(/(?<=\d),(?=\d)/g, '.') : text).split(/[\s,;]+/).filter(Boolean);
}

/** The size of each column's unit, in seconds and in Mbit/s, as far as a heading names one. */
function unitsOf(heading: string): [time: number, rate: number] {
  const words = heading.replace(/(?<=[a-z])(?=[MKG][a-z]+\b)/g, ' ');
  const time = /(?<![a-z])(?:([munµ])(?:s|sec)|(m)illi(?:sec(?:ond)?)?s)(?![a-z])/i.exec(words);
  const [, prefix, unit] = /(?<![a-z])([kmg]?)(b(?:its?|ytes?)(?:ps)?|bps|b\/s)(?![a-z])/i.exec(words) ?? [];
  const bits = /^B(?!it)|^byte/.test(unit) ? 8 : 1;
  return [
    time ? TIME_PREFIXES[(time[1] ?? time[2]).toLowerCase()] : 1,
    unit ? bits * RATE_PREFIXES[prefix.toLowerCase()] : 1,
  ];
}

export function parseRateTrace(text: string, path: string): Profile {
  const [times, rates]: number[][] = [[], []];
  let [columns, lastLine, isFirst] = [0, 1, true];
  let [seconds, mbit] = [1, 1];
  const refuse = (problem: string): never => {
    throw new InputError(`${path}:${lastLine}: ${problem}`);
  };
  text.split('\n').forEach((line, index) => {
    const cells = cellsOf(line);
    if (cells.length === 0) return;
    const isHeading = isFirst && cells.length > 1 && cells.every((cell) => !/^[+-.]?\d/.test(cell));
    [lastLine, isFirst] = [index + 1, false];
    if (isHeading) {
      [seconds, mbit] = unitsOf(line);
      return;
    }
    const strange = cells.find((cell) => !NUMBER.test(cell));
    if (strange !== undefined) refuse(`"${strange.slice(0, 40)}" is no number of 0 or more; write ${FORMATS}`);
    columns ||= cells.length;
    if (cells.length !== columns || columns > 2)
      refuse(`this line has ${counted(cells.length, 'column')}; on every line write ${FORMATS}`);
    const [time, rate] = cells.map(Number);
    if (columns === 1 && !Number.isInteger(time)) refuse(`"${cells[0]}" is not whole; write ${FORMATS}`);
    if (time < (times.at(-1) ?? 0))
      refuse(`the time goes back from ${times.at(-1)} to ${time}; put the lines in order`);
    if (time * seconds * 1e6 > LATEST_NS || rate * mbit > FASTEST_MBIT) refuse(`this is too large; write ${FORMATS}`);
    times.push(time);
    if (columns === 2) rates.push(rate * (mbit * 1e6));
  });
  if (times.length === 0) refuse(`the trace is empty; on each line write ${FORMATS}`);

  const zero = columns === 2 && times[0] * seconds > LATEST_START_S ? times[0] : 0;
  const ends = times.map((time) => Math.round((time - zero) * (columns === 1 ? 1e6 : seconds * 1e9)));
  const periodNs = ends[ends.length - 1];
  if (periodNs === 0) refuse('the trace ends at time 0, so it cannot repeat; add a later line');
  const profile = columns === 1 ? { times: ends, periodNs } : { times: [0, ...ends.slice(0, -1)], rates, periodNs };
  if (!(meanRateOf(profile) >= 1e-3))
    refuse("the trace never sends: a line's rate holds from the line before, and all are 0; raise one");
  return profile;
}
