// The public API. Whatever is exported here keeps working in every later release.
export { EnvironmentError, InputError } from './common/errors.js';
export * from './core.js';
export type { FlowResult, MeasureName } from './engine/catalog.js';
export { openTraffic, type RunOptions, report, run, sweep } from './node/library.js';
export type { Result, RunResult } from './run/result.js';
export type { SweepResult } from './run/sweep-result.js';
export type { Traffic } from './run/traffic.js';
export type { ScenarioInput as Scenario } from './scenario/schema.js';
