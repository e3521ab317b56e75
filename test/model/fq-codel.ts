// RFC 8290, section 4, around the dequeue of RFC 8289, section 5, with a queue for each flow.

function codelQueue({ target, interval }, largest) {
  const packets = [];
  let [firstAboveTime, dropNext, count, lastCount, dropping] = [0, 0, 0, 0, false];
  const bytes = () => packets.reduce((sum, packet) => sum + packet.bytes, 0);
  const take = (now) => {
    const packet = packets.shift();
    if (!packet || now - packet.at < target || bytes() <= largest) firstAboveTime = 0;
    else firstAboveTime ||= now + interval;
    return { packet, mayDrop: firstAboveTime > 0 && now >= firstAboveTime };
  };
  const dequeue = (now) => {
    let head = take(now);
    if (dropping) {
      dropping = head.mayDrop;
      while (dropping && now >= dropNext) {
        dropNext += interval / Math.sqrt(++count);
        head = take(now);
        dropping = head.mayDrop;
      }
    } else if (head.mayDrop) {
      head = take(now);
      dropping = head.mayDrop;
      lastCount = count = count - lastCount > 1 && now - dropNext < 16 * interval ? count - lastCount : 1;
      dropNext = now + interval / Math.sqrt(count);
    }
    return head.packet;
  };
  return { packets, bytes, dequeue };
}

/** Gives each of `packets` (`flow`, `at`, `bytes`; in order) that gets through its `finish`. A byte takes 1000 ns. */
export function fqCodelModel(packets, { quantum, ...codel }) {
  const [queues, fresh, old, coming] = [[], [], [], [...packets]];
  const choose = (now) => {
    while (fresh.length + old.length > 0) {
      const list = fresh.length > 0 ? fresh : old;
      const [queue] = list;
      if (queue.credits <= 0) {
        queue.credits += quantum;
        old.push(list.shift());
        continue;
      }
      const packet = queue.dequeue(now);
      if (packet) {
        queue.credits -= packet.bytes;
        return packet;
      }
      list.shift();
      if (list === fresh) old.push(queue);
    }
  };
  for (let now = 0; now !== undefined; ) {
    while (coming[0]?.at <= now) {
      const packet = coming.shift();
      queues[packet.flow] ??= codelQueue(codel, packets[0].bytes);
      const queue = queues[packet.flow];
      queue.packets.push(packet);
      if (![...fresh, ...old].includes(queue)) fresh.push(Object.assign(queue, { credits: quantum }));
    }
    const packet = choose(now);
    if (packet) packet.finish = now + packet.bytes * 1000;
    now = packet?.finish ?? coming[0]?.at;
  }
}
