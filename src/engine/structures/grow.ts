type NumberArray = Float64Array | Int32Array | Uint32Array | Uint8Array;

const LONG = 2 ** 24;

/**
 * A longer copy of `array`, with room for at least `length` elements. The part not yet written takes no real memory,
 * so it pays to grow by large steps and copy less.
 */
export function grown<T extends NumberArray>(array: T, length = 0): T {
  const factor = array.length < LONG ? 4 : 2;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, array.length * factor));
  larger.set(array);
  return larger;
}
