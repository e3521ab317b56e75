// What a scenario says about a flow's traffic, in ns, bytes and bit/s.

/** A fixed size, a uniform range, an exponential cut off at `max`, or weighted choices. */
export type SizeSpec =
  | number
  | { readonly min: number; readonly max: number }
  | { readonly mean: number; readonly max: number }
  | readonly { readonly bytes: number; readonly weight: number }[];

export interface GeneratorSpec {
  readonly bytes: SizeSpec;
  readonly start?: number;
  readonly stop?: number;
}

export interface ListedSpec {
  readonly at: number;
  readonly bytes: SizeSpec;
  readonly count?: number;
  readonly every?: number;
  readonly deadline?: number;
  readonly declared?: number;
}

export interface PeriodicSpec extends GeneratorSpec {
  readonly period: number;
  readonly phase?: number;
  readonly deadline?: number;
}

export interface RateSpec extends GeneratorSpec {
  readonly rate: number;
}

export interface OnOffSpec extends RateSpec {
  readonly on: number;
  readonly off: number;
  readonly distribution?: 'exponential' | 'pareto' | 'fixed';
  readonly shape?: number;
}

export interface TrafficSpec {
  readonly name: string;
  readonly packets?: readonly ListedSpec[];
  readonly periodic?: PeriodicSpec;
  readonly constant?: RateSpec;
  readonly poisson?: RateSpec;
  readonly onOff?: OnOffSpec;
  readonly backlogged?: GeneratorSpec;
}

/** The generators that go on until they are stopped. */
export const ENDLESS = ['periodic', 'constant', 'poisson', 'onOff', 'backlogged'] as const;

export function hasGenerator(flow: TrafficSpec): boolean {
  return flow.packets !== undefined || ENDLESS.some((kind) => flow[kind] !== undefined);
}
