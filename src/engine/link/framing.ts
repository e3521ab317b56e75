export const ETHERNET_HEADER_BYTES = 14;
export const ETHERNET_MTU = 1500;
export const ETHERNET_FRAME_BYTES = ETHERNET_HEADER_BYTES + ETHERNET_MTU;

export const CELLS = ['atm', 'ptm'] as const;

/** How a packet's own size becomes the bytes for which it holds the link. */
export interface Framing {
  /** Added to each packet. It may be negative. */
  readonly overhead?: number;
  /** The least that a packet takes, overhead included. */
  readonly mpu?: number;
  /** ATM sends 48 bytes in each cell of 53, and PTM 64 in 65. */
  readonly cells?: (typeof CELLS)[number];
}

/** All that says how long a packet takes. The rate is in bit/s. */
export type Line = Framing & { readonly rate: number };

/** The keywords of tc-cake(8). Their overheads count from the IP packet. */
export const PRESETS = {
  ethernet: { overhead: 38, mpu: 84 },
  'ether-vlan': { overhead: 42, mpu: 84 },
  docsis: { overhead: 18, mpu: 64 },
  'pppoe-ptm': { overhead: 30, cells: 'ptm' },
  'bridged-ptm': { overhead: 22, cells: 'ptm' },
  'pppoa-vcmux': { overhead: 10, cells: 'atm' },
  'pppoa-llc': { overhead: 14, cells: 'atm' },
  'pppoe-vcmux': { overhead: 32, cells: 'atm' },
  'pppoe-llcsnap': { overhead: 40, cells: 'atm' },
  'bridged-vcmux': { overhead: 24, cells: 'atm' },
  'bridged-llcsnap': { overhead: 32, cells: 'atm' },
  'ipoa-vcmux': { overhead: 8, cells: 'atm' },
  'ipoa-llcsnap': { overhead: 16, cells: 'atm' },
  conservative: { overhead: 48, cells: 'atm' },
} satisfies Record<string, Framing>;

export type Preset = keyof typeof PRESETS;

/** The framing that a link's keys ask for, for packets whose own sizes include `headerBytes` before the IP header. */
export function framingOf(
  link: Omit<Framing, 'overhead'> & { readonly overhead?: number | Preset },
  headerBytes = 0,
): Framing {
  const { overhead, mpu, cells } = link;
  if (typeof overhead !== 'string') return { overhead, mpu, cells };
  const preset: Framing = PRESETS[overhead];
  return { overhead: PRESETS[overhead].overhead - headerBytes, mpu: mpu ?? preset.mpu, cells: cells ?? preset.cells };
}

/** Whether every packet just grows by the overhead. */
export function isPlain({ overhead = 0, mpu, cells }: Framing): boolean {
  return overhead >= 0 && !mpu && !cells;
}

export function linkBytes({ overhead = 0, mpu = 1, cells }: Framing, size: number): number {
  const framed = Math.max(size + overhead, mpu, 1);
  return cells === 'atm' ? 53 * Math.ceil(framed / 48) : cells === 'ptm' ? framed + Math.ceil(framed / 64) : framed;
}
