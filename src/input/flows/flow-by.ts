/** The fields by which packets that match no rule can be told into flows. */
export const FLOW_BY = ['5tuple', 'src', 'dst', 'hosts', 'dport', 'dscp', 'vlan'] as const;

export type FlowBy = (typeof FLOW_BY)[number];
