const NONE = Infinity;

/** A set of the numbers below `capacity`: a bit for each, and above those a bit for each word that is not empty. */
class Bits {
  private readonly words: number[];
  private readonly above: Bits | undefined;

  constructor(capacity: number) {
    this.words = new Array(Math.ceil(capacity / 32)).fill(0);
    this.above = capacity > 32 ? new Bits(this.words.length) : undefined;
  }

  add(number: number): void {
    if (this.words[number >> 5] === 0) this.above?.add(number >> 5);
    this.words[number >> 5] |= 1 << number;
  }

  remove(number: number): void {
    this.words[number >> 5] &= ~(1 << number);
    if (this.words[number >> 5] === 0) this.above?.remove(number >> 5);
  }

  /** The least that is at least `from`, or NONE. */
  next(from: number): number {
    const { words } = this;
    if (from >= 32 * words.length) return NONE;
    let word = from >> 5;
    let bits = words[word] & (-1 << from);
    if (bits === 0) {
      word = this.above?.next(word + 1) ?? NONE;
      if (word === NONE) return NONE;
      bits = words[word];
    }
    return 32 * word + 31 - Math.clz32(bits & -bits);
  }
}

/** Members that take turns in the order of their ids. The place in the round outlasts the member that has it. */
export class Round<Member extends { readonly id: number }> {
  size = 0;
  /** These two count from `firstId`. */
  private readonly present: Bits;
  private place = NONE;

  /** Those from `firstId` up to `endId` may join. */
  constructor(
    private readonly byId: readonly Member[],
    private readonly firstId = 0,
    endId = byId.length,
  ) {
    this.present = new Bits(endId - firstId);
  }

  hasTurn({ id }: Member): boolean {
    return id - this.firstId === this.place;
  }

  /** Gives the turn to the first member from the present place on. At the end of the round there is none. */
  resume(): Member | undefined {
    this.place = this.present.next(this.place);
    return this.place === NONE ? undefined : this.byId[this.firstId + this.place];
  }

  pass(): void {
    this.place++;
    this.resume();
  }

  rewind(): void {
    this.place = 0;
    this.resume();
  }

  add({ id }: Member): void {
    this.present.add(id - this.firstId);
    this.size++;
  }

  remove({ id }: Member): void {
    this.present.remove(id - this.firstId);
    this.size--;
  }
}
