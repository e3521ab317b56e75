/** Members that take turns in the order of their ids. The place in the round outlasts the member that has it. */
export class Round<Member extends { readonly id: number }> {
  private readonly members: Member[] = [];
  private place = Infinity;

  get size(): number {
    return this.members.length;
  }

  /** The member that has the turn, unless it has left. */
  get current(): Member | undefined {
    const member = this.members.at(this.indexFrom(this.place));
    return member?.id === this.place ? member : undefined;
  }

  /** Gives the turn to the first member from the present place on. At the end of the round there is none. */
  resume(): Member | undefined {
    const member = this.members.at(this.indexFrom(this.place));
    this.place = member?.id ?? Infinity;
    return member;
  }

  pass(): void {
    this.place++;
    this.resume();
  }

  rewind(): void {
    this.place = 0;
    this.resume();
  }

  add(member: Member): void {
    this.members.splice(this.indexFrom(member.id), 0, member);
  }

  remove(member: Member): void {
    this.members.splice(this.indexFrom(member.id), 1);
  }

  private indexFrom(id: number): number {
    let [low, high] = [0, this.members.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.members[middle].id < id) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
