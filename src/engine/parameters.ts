/** A number that users can set, in a scenario with its unit, such as 5ms. */
export interface Parameter {
  /** Absent for a plain number. */
  readonly unit?: 'ns' | 'bit/s' | 'bytes';
  readonly default: number;
  /** Refuses 0 and below. */
  readonly positive?: boolean;
  readonly description?: string;
}

export type ParameterSpecs = Readonly<Record<string, Parameter>>;
export type ParameterValues = Readonly<Record<string, number>>;

export function defaultsOf(parameters: ParameterSpecs = {}): ParameterValues {
  return Object.fromEntries(Object.entries(parameters).map(([name, parameter]) => [name, parameter.default]));
}
