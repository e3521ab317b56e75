import { InputError } from '../common/errors.js';
import { formatPercent, formatRate } from '../common/format.js';

/** What a flow asks for: a rate, a share of the link, or a weight in what those leave. */
export interface Claim {
  readonly name: string;
  readonly rate?: number;
  readonly share?: number;
  readonly weight?: number;
}

export interface Reservations {
  /** In bit/s, for each claim. */
  readonly rates: number[];
  readonly overbooked: boolean;
}

/** Shares such as ten times 0.1 do not add up exactly. */
const ROUNDING = 1e-9;

function explicitRate({ rate, share }: Claim, linkRate: number): number {
  return rate ?? (share ?? 0) * linkRate;
}

/** Whether the claims leave nothing for a flow that has only a weight. */
export function leaveNothing(claims: readonly Claim[], linkRate: number): boolean {
  return claims.reduce((sum, claim) => sum + explicitRate(claim, linkRate), 0) >= linkRate * (1 - ROUNDING);
}

/** Gives each claim its part of a link, or of the class named `parent`. `place` tells where a claim was made. */
export function reserve(
  claims: readonly Claim[],
  linkRate: number,
  overbook: boolean,
  place: (index: number) => string,
  parent?: string,
): Reservations {
  const whole = parent === undefined ? `${formatRate(linkRate)} link` : `${formatRate(linkRate)} of class "${parent}"`;
  const explicit = claims.map((claim) => explicitRate(claim, linkRate));
  const taken = explicit.reduce((sum, rate) => sum + rate, 0);
  const weighted = claims.filter((_, index) => explicit[index] === 0);
  const overbooked = taken > linkRate * (1 + ROUNDING);
  const refuse = (problem: string, otherCure = ''): never => {
    const largest = explicit.reduce((best, rate, index) => (rate >= explicit[best] ? index : best), 0);
    throw new InputError(
      `${place(largest)}: reservations take ${formatPercent(taken / linkRate)} of the ${whole}${problem}; ` +
        `lower that of "${claims[largest].name}" (${formatRate(explicit[largest])})${otherCure}`,
    );
  };
  if (overbooked && !overbook) refuse('', ', or pass --overbook to give up the guarantees');
  if (weighted.length > 0 && leaveNothing(claims, linkRate)) {
    refuse(`, which leaves no rate for flow "${weighted[0].name}"`);
  }
  const totalWeight = weighted.reduce((sum, { weight = 1 }) => sum + weight, 0);
  const rates = claims.map(({ weight = 1 }, index) => explicit[index] || ((linkRate - taken) * weight) / totalWeight);
  return { rates, overbooked };
}
