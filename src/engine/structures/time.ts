/**
 * How far apart two times near `time` may be and still count as one instant. Times that are equal in exact arithmetic
 * differ by a few roundings in floating point, and must tie all the same.
 */
export function tolerance(time: number): number {
  return 1e-4 + Math.abs(time) * 2 ** -48;
}

/** The ns that one byte takes at `rate` bit/s. */
export function nsPerByte(rate: number): number {
  return 8e9 / rate;
}
