/** The fields by which packets that match no rule can be told into flows. */
export const FLOW_BY = ['5tuple', 'src', 'dst', 'hosts', 'dport', 'dscp', 'vlan'] as const;

export type FlowBy = (typeof FLOW_BY)[number];

/** What the rows of a result can be, apart from its flows. */
export const GROUP_BY = ['kind', ...FLOW_BY, 'none'] as const;
export type GroupBy = Exclude<(typeof GROUP_BY)[number], 'none'>;
