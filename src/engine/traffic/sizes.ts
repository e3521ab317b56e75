import type { Random } from '../../common/random.js';
import { type Framing, linkBytes } from '../link/framing.js';
import { ENDLESS, type GeneratorSpec, type TrafficSpec, type Work } from './schema.js';

export interface Sizes {
  readonly least: number;
  readonly mean: number;
  readonly most: number;
  draw(random: Random): number;
}

export function sizes(spec: GeneratorSpec['bytes']): Sizes {
  if (typeof spec === 'number') return { least: spec, mean: spec, most: spec, draw: () => spec };
  if (!Array.isArray(spec) && spec.min !== undefined) {
    const { min, max } = spec;
    const draw = (random: Random): number => min + Math.floor(random.uniform() * (max - min + 1));
    return { least: min, mean: (min + max) / 2, most: max, draw };
  }
  if (!Array.isArray(spec)) {
    const { mean, max } = spec;
    const draw = (random: Random): number => Math.min(max, Math.max(1, Math.round(random.exponential(mean))));
    return { least: 1, mean: mean * (1 - Math.exp(-max / mean)), most: max, draw };
  }
  const total = spec.reduce((sum, { weight }) => sum + weight, 0);
  return {
    least: Math.min(...spec.map(({ bytes }) => bytes)),
    mean: spec.reduce((sum, { bytes, weight }) => sum + bytes * weight, 0) / total,
    most: Math.max(...spec.map(({ bytes }) => bytes)),
    draw(random) {
      let point = random.uniform() * total;
      let index = 0;
      for (; index < spec.length - 1 && point >= spec[index].weight; index++) point -= spec[index].weight;
      return spec[index].bytes;
    },
  };
}

interface Range {
  least: number;
  most: number;
}

/** The least and the most bytes that such packets take on a link. */
export function rangeOnLink({ bytes, exactBytes }: Work, framing: Framing): Range {
  const { least, most } = sizes(bytes);
  return { least: exactBytes ?? linkBytes(framing, least), most: exactBytes ?? linkBytes(framing, most) };
}

/**
 * The least and the largest packet that a flow's generators can release: Infinity and 0 if it has none. With a
 * `framing`, what they take on that link.
 */
export function sizeRange(flow: TrafficSpec, framing?: Framing): Range {
  const range = { least: Infinity, most: 0 };
  for (const spec of [...(flow.packets ?? []), ...[...ENDLESS, 'tcp' as const].flatMap((kind) => flow[kind] ?? [])]) {
    const { least, most } = framing ? rangeOnLink(spec, framing) : sizes(spec.bytes);
    range.least = Math.min(range.least, least);
    range.most = Math.max(range.most, most);
  }
  return range;
}
