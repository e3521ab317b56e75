// How a capture file starts, which is also how one is found that was joined to another.

export const MICROSECOND_MAGIC = 0xa1b2c3d4;
export const NANOSECOND_MAGIC = 0xa1b23c4d;
/** Alexey Kuznetzov's variant, which some routers still write, has 8 more bytes in each record header. */
export const MODIFIED_MAGIC = 0xa1b2cd34;
export const SECTION_MAGIC = 0x0a0d0d0a;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

export function hasPcapMagic(view: DataView, offset: number): boolean {
  const magic = view.getUint32(offset, view.getUint8(offset) !== 0xa1);
  return magic === MICROSECOND_MAGIC || magic === NANOSECOND_MAGIC || magic === MODIFIED_MAGIC;
}

/** A magic number is also a possible stamp. But where a record has its original length, a file header has 0. */
export function startsPcap(view: DataView, offset: number): boolean {
  return hasPcapMagic(view, offset) && view.getUint32(offset + 12) === 0;
}

export function startsPcapng(view: DataView, offset: number): boolean {
  if (view.getUint32(offset) !== SECTION_MAGIC) return false;
  return view.getUint32(offset + 8, view.getUint8(offset + 8) !== 0x1a) === BYTE_ORDER_MAGIC;
}
