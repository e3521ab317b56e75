import { FlowHeap } from '../structures/flow-heap.js';

/** Rings timers in order of time, and at one time in the order in which they were made. */
export class Clock {
  now = 0;
  private readonly timers: Timer[] = [];
  private room = 64;
  private booked = new FlowHeap(this.room);

  /** Infinity if no timer is set. */
  get nextAt(): number {
    return this.booked.topKey();
  }

  /** Returns the timer's number. */
  enrol(timer: Timer): number {
    if (this.timers.length === this.room) {
      const old = this.booked;
      this.room *= 2;
      this.booked = new FlowHeap(this.room);
      for (; old.size > 0; old.remove(old.top())) this.book(old.top(), old.topKey());
    }
    return this.timers.push(timer) - 1;
  }

  book(id: number, time: number): void {
    if (time === Infinity) this.booked.remove(id);
    else this.booked.set(id, time, id);
  }

  ringNext(): void {
    this.now = Math.max(this.now, this.nextAt);
    this.timers[this.booked.top()].ring();
  }
}

/** An action that is due at one time. Putting it off costs nothing, since the clock is told only when it rings. */
export class Timer {
  private dueAt = Infinity;
  private bookedAt = Infinity;
  private readonly id: number;

  constructor(
    private readonly clock: Clock,
    private readonly action: () => void,
  ) {
    this.id = clock.enrol(this);
  }

  get isSet(): boolean {
    return this.dueAt < Infinity;
  }

  /** Infinity stops it. */
  set(time: number): void {
    this.dueAt = time;
    if (time < this.bookedAt) this.book();
  }

  ring(): void {
    if (this.dueAt <= this.clock.now) {
      this.dueAt = Infinity;
      this.bookedAt = -Infinity;
      this.action();
    }
    this.book();
  }

  private book(): void {
    this.bookedAt = this.dueAt;
    this.clock.book(this.id, Math.max(this.dueAt, this.clock.now));
  }
}

/** Hands things over in order, each no earlier than its time. The clock need only know of the first. */
export class Pipe<Item> {
  private readonly timer: Timer;
  private first: Entry<Item> | undefined;
  private last: Entry<Item> | undefined;

  constructor(clock: Clock, take: (item: Item) => void) {
    this.timer = new Timer(clock, () => {
      const { item, next } = this.first as Entry<Item>;
      this.first = next;
      if (next) this.timer.set(next.time);
      else this.last = undefined;
      take(item);
    });
  }

  add(time: number, item: Item): void {
    const entry = { time, item, next: undefined };
    if (this.last) {
      this.last.next = entry;
    } else {
      this.first = entry;
      this.timer.set(time);
    }
    this.last = entry;
  }
}

interface Entry<Item> {
  readonly time: number;
  readonly item: Item;
  next: Entry<Item> | undefined;
}
