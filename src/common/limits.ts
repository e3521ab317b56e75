/** Bounds that turn a runaway input into a quick refusal. docs/limits.md lists them for users. */
export const LIMITS = {
  /** Bytes in one packet, on the wire or in a capture record. */
  packetBytes: 16 * 2 ** 20,
  /** Flows with a queue of their own. */
  flows: 1_000_000,
  /** Classes inside each other, and keys in one flowBy. */
  classDepth: 12,
  splitKeys: 3,
  /** Classes in one scenario, those that a flowBy makes included. */
  classes: 100_000,
  /** Distinct flow keys in one capture. */
  flowKeys: 4_000_000,
  /** Interfaces in one section of a pcapng file. */
  interfaces: 65_536,
  /** Wire packets that one offloaded packet is split into. */
  segments: 4096,
  /** Packets waiting at one link. */
  backlog: 2 ** 23,
  /** The same, for a capture of more packets than that. Under cus, most of a capture can wait at once. */
  capturedBacklog: 2 ** 26,
  /** Packets that the generators of one scenario release. */
  generatedPackets: 500_000_000,
  /** Replenishments of servers' budgets in all the runs of a link; or so many for each packet, if that is more. */
  replenishments: 20_000_000,
  replenishmentsPerPacket: 50,
  /** Cells in one sweep. */
  sweepCells: 100_000,
  /** Bytes in a scenario or sweep file. */
  documentBytes: 8e6,
  /** Bytes in a trace of a link's rate. */
  traceBytes: 200e6,
  /** TCP packets of a capture that react. */
  reactingPackets: 10_000_000,
  /** Weight of YAML alias expansions, as the yaml package counts them. */
  yamlAliases: 10_000,
} as const;
