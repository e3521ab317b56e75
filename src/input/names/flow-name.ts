/** An address in a flow's name, and its port if the name has one. */
export interface End {
  readonly address: string;
  readonly port?: number;
  /** As it is written there. */
  readonly text: string;
}

const END = /^(?:\[([\da-f:.]+)\]:(\d+)|(\d+\.\d+\.\d+\.\d+)(?::(\d+))?|([\da-f]*:[\da-f:.]+))$/;

/** Reads back a name that `FlowKeys` made of a 5-tuple, of two hosts or of one. */
export function parseFlowName(name: string): { protocol?: string; ends: End[] } | undefined {
  const [, protocol, ...texts] = /^(?:([\w-]+) (?=\S+ > ))?(\S+)(?: > (\S+))?$/.exec(name) ?? [];
  const ends: End[] = [];
  for (const text of texts.filter(Boolean)) {
    const parts = END.exec(text);
    if (!parts) return undefined;
    const port = parts[2] ?? parts[4];
    ends.push({ address: parts[1] ?? parts[3] ?? parts[5], port: port ? Number(port) : undefined, text });
  }
  return ends.length > 0 ? { protocol, ends } : undefined;
}
