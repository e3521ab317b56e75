// The public API. Whatever is exported here keeps working in every later release.
export { EnvironmentError, InputError } from './common/errors.js';
export * from './core.js';
export type { FlowResult } from './engine/measures/results.js';
export { run } from './node/run.js';
export type { ReplayOptions as RunOptions } from './run/replay.js';
export type { Result, RunResult } from './run/result.js';
export type { ScenarioInput as Scenario } from './scenario/schema.js';
