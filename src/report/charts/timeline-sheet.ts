// Every packet of a small run, as real-time textbooks draw a schedule: a row for each flow, and one for its budget.
import * as Plot from '@observablehq/plot';
import { briefly } from '../flow-labels.js';
import { shorten } from '../text/layout.js';
import {
  type Key,
  rounded,
  type TimelineFigure,
  type TimelinePacket,
  type TimelinePanel,
  type TimelineRow,
  type View,
} from './figure.js';
import { ALARM, colourOf, FAINT_INK, INK } from './palette.js';
import { extent, formatExactly, formatValue } from './scales.js';
import {
  frameOf,
  gapMarks,
  gapSigns,
  gridOf,
  isShown,
  type Readout,
  type Sheet,
  type Sign,
  timeScale,
  timeText,
} from './sheet.js';

const ROW_HEIGHT = 34;
/** Where it is narrow, a row's name stands above it. */
const NAME_HEIGHT = 11;
const NAME_LENGTH = 40;
/** Heights within a row, in pixels. */
const BAR = 13;
const ARROW = 25;
const BUDGET = 22;
/** With less room than this for each, in pixels, arrows lose their heads. */
const ARROW_ROOM = 5;
const WAITING_OPACITY = 0.2;

/** A strip of a panel. Its base line is `base` pixels above the panel's. */
interface Strip {
  readonly row: TimelineRow;
  readonly key: Key;
  readonly isBudget: boolean;
  readonly base: number;
}

function stripsOf(figure: TimelineFigure, rows: readonly TimelineRow[], rowHeight: number): Strip[] {
  return rows
    .flatMap((row) => (row.budget.length > 0 ? [false, true] : [false]).map((isBudget) => ({ row, isBudget })))
    .map((strip, index, all) => ({
      ...strip,
      key: figure.keys[strip.row.key],
      base: (all.length - 1 - index) * rowHeight,
    }));
}

function arrows(times: number[], from: number, to: number, colour: string, heads = true): Plot.Markish {
  const x = [...new Set(times)];
  const head = {
    x,
    y: to,
    length: 0.01,
    anchor: 'end',
    rotate: to > from ? 0 : 180,
    fill: colour,
    stroke: 'none',
  } as const;
  const shape: Plot.VectorShapeImplementation = {
    draw(path) {
      path.moveTo(0, -1);
      path.lineTo(2.5, 5);
      path.lineTo(-2.5, 5);
      path.closePath();
    },
  };
  const shaft = heads ? { y1: from, y2: to } : { y1: to, y2: to + (from - to) / 5 };
  return [
    Plot.ruleX(x, { x, y1: () => shaft.y1, y2: () => shaft.y2, stroke: colour, strokeWidth: heads ? 0.9 : 0.5 }),
    heads ? Plot.vector(x, { ...head, y: () => to, shape }) : null,
  ];
}

function crosses(points: [number, number][]): Plot.Markish {
  return Plot.dot(points, { symbol: 'times', r: 3.5, stroke: ALARM });
}

function backloggedSpells({ packets }: TimelineRow): [from: number, to: number][] {
  const spells: [number, number][] = [];
  for (const { arrival, finish = arrival } of packets) {
    const last = spells.at(-1);
    if (last && arrival <= last[1]) last[1] = Math.max(last[1], finish);
    else spells.push([arrival, finish]);
  }
  return spells;
}

function packetMarks({ row, key, base }: Strip, [from, to]: readonly number[], width: number): Plot.Markish {
  const times = (pick: (packet: TimelinePacket) => number | undefined | false): number[] =>
    row.packets.map(pick).filter((time): time is number => typeof time === 'number' && time >= from && time <= to);
  const roomy = (list: number[]): boolean => new Set(list).size * ARROW_ROOM < width;
  const arrivals = times(({ arrival }) => arrival);
  const deadlines = times(({ deadline, fate }) => fate !== 'missed' && deadline);
  const missed = times(({ deadline, fate }) => fate === 'missed' && deadline);
  const slices = row.packets.flatMap((packet) => packet.slices);
  const isWide = ([start, end]: [number, number]): boolean => ((end - start) / (to - from)) * width > 3;
  const bar = { x1: '0', x2: '1', y1: () => base, y2: () => base + BAR, fill: colourOf(key), clip: true };
  return [
    Plot.rect(backloggedSpells(row), { ...bar, fillOpacity: WAITING_OPACITY }),
    Plot.rect(slices.filter(isWide), { ...bar, insetLeft: 0.3, insetRight: 0.3 }),
    Plot.rect(
      slices.filter((slice) => !isWide(slice)),
      { ...bar, insetRight: -0.3 },
    ),
    arrows(deadlines, base + ARROW, base + BAR, FAINT_INK, roomy(deadlines)),
    arrows(arrivals, base, base + ARROW, INK, roomy(arrivals)),
    arrows(missed, base + ARROW, base + BAR, ALARM),
    crosses(times(({ arrival, fate }) => fate === 'dropped' && arrival).map((time) => [time, base + BAR + 5])),
  ];
}

function fullBudget({ budget }: TimelineRow): number {
  return extent(budget.map(([, bytes]) => bytes))[1];
}

function budgetMarks({ row, key, base }: Strip): Plot.Markish {
  const full = fullBudget(row) || 1;
  const points = row.budget.map(([time, bytes]) => [time, base + (Math.max(0, bytes) / full) * BUDGET]);
  return [
    Plot.area(points, { x1: '0', y1: () => base, y2: '1', fill: colourOf(key), fillOpacity: 0.18, clip: true }),
    Plot.line(points, { stroke: colourOf(key), strokeWidth: 1.2, clip: true }),
  ];
}

function amountText({ inTime }: TimelineRow, amount: number): string {
  return formatValue(Math.round(amount), inTime ? 'ns' : 'bytes');
}

function labelOf({ row, key, isBudget }: Strip): string {
  return isBudget ? `budget, 0 to ${amountText(row, fullBudget(row))}` : shorten(briefly(key.name), NAME_LENGTH);
}

function readBudget(panel: TimelinePanel, { row, key }: Strip, x: number): Readout | undefined {
  const { budget } = row;
  const next = budget.findIndex(([time]) => time > x);
  if (next < 1) return undefined;
  const [[x0, y0], [x1, y1]] = budget.slice(next - 1, next + 1);
  const value = amountText(row, y0 + ((y1 - y0) * (x - x0)) / (x1 - x0));
  return { x, heading: `${panel.title} at ${timeText(panel, rounded(x))}`, rows: [{ key, name: 'budget', value }] };
}

/** The packet that held the link nearest to `x`, or was dropped there. */
function readPacket(panel: TimelinePanel, { row, key }: Strip, x: number): Readout | undefined {
  const distance = ({ slices, arrival }: TimelinePacket): number =>
    slices.length > 0 ? extent(slices.map(([from, to]) => Math.max(from - x, x - to)))[0] : Math.abs(arrival - x);
  const packet = row.packets.toSorted((a, b) => distance(a) - distance(b)).at(0);
  if (!packet) return undefined;
  const { seq, bytes, arrival, slices, finish, deadline, fate } = packet;
  const times = Object.entries({ arrival, start: slices.at(0)?.[0], finish, deadline });
  const heldNs = slices.reduce((sum, [from, to]) => sum + to - from, 0);
  const rows = [
    { key, name: key.name, value: row.inTime ? formatExactly(heldNs, 'ns') : formatExactly(bytes, 'bytes') },
    ...times.flatMap(([name, time]) => (time === undefined ? [] : { name, value: timeText(panel, time) })),
  ];
  return {
    x: slices.at(0)?.[0] ?? arrival,
    heading: `${panel.title}, ${panel.ofJobs ? `job #${seq + 1}` : `packet ${seq}`}${fate ? ` (${fate})` : ''}`,
    rows,
  };
}

function signsOf(panels: readonly TimelinePanel[]): Sign[] {
  const packets = panels.flatMap(({ rows }) => rows.flatMap((row) => row.packets));
  const signs: [shown: boolean, name: string, mark: Plot.Markish][] = [
    [true, 'waiting', Plot.frame({ fill: FAINT_INK, fillOpacity: WAITING_OPACITY, inset: 2 })],
    [true, 'arrival', arrows([0], -1, 1, INK)],
    [packets.some(({ deadline }) => deadline !== undefined), 'deadline', arrows([0], 1, -1, FAINT_INK)],
    [packets.some(({ fate }) => fate === 'missed'), 'missed deadline', arrows([0], 1, -1, ALARM)],
    [packets.some(({ fate }) => fate === 'dropped'), 'dropped', crosses([[0, 0]])],
  ];
  return [...signs.filter(([shown]) => shown).map(([, name, mark]) => ({ name, marks: [mark] })), ...gapSigns(panels)];
}

export function timelineSheet(figure: TimelineFigure, view: View): Sheet {
  const { isNarrow } = frameOf(view);
  const rowHeight = ROW_HEIGHT + (isNarrow ? NAME_HEIGHT : 0);
  const strips = figure.panels.map(({ rows }) => stripsOf(figure, rows.filter(isShown(figure, view)), rowHeight));
  const [, longest] = extent([8, ...strips.flat().map((strip) => labelOf(strip).length)]);
  const grid = gridOf(view, 1, isNarrow ? 8 : 10 + 6 * longest);
  const x = timeScale(figure, figure.endNs, view, grid);
  return {
    grid,
    xLabel: x.label,
    swatch: (key) => [Plot.frame({ fill: colourOf(key), inset: 2 })],
    signs: signsOf(figure.panels),
    panels: figure.panels.map((panel, index) => {
      const own = strips[index];
      const height = Math.max(1, own.length) * rowHeight - 6;
      const names = isNarrow
        ? ({ y: ({ base }: Strip) => base + ARROW + 8, dx: 4, textAnchor: 'start' } as const)
        : ({ y: ({ base }: Strip) => base + 8, dx: -9, textAnchor: 'end' } as const);
      return {
        ...panel,
        height,
        x: { ...x.options, grid: true },
        y: { domain: [0, height], axis: null },
        marks: [
          gapMarks(panel),
          Plot.ruleY(own, { y: 'base', stroke: FAINT_INK, strokeWidth: 0.6 }),
          Plot.text(own, { ...names, text: labelOf, frameAnchor: 'left' }),
          own.map((strip) =>
            strip.isBudget ? budgetMarks(strip) : packetMarks(strip, x.options.domain, grid.panelWidth),
          ),
        ],
        read(at, y) {
          const strip = own.find(({ base }) => y >= base - 4);
          return strip && (strip.isBudget ? readBudget : readPacket)(panel, strip, at);
        },
      };
    }),
  };
}
