import manifest from '../../package.json' with { type: 'json' };

export const VERSION: string = manifest.version;
/** Of stored results. Fields may be added; none may change its meaning within a version. */
export const RESULT_VERSION = 1;
