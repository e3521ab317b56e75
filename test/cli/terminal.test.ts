import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { textSummary } from '../../src/report/text/summary.js';
import { FAIRLINK, start } from '../live/support.js';
import { ROOT } from '../support/cli.js';

test.for([
  [{ capture: 'pcaps/office.pcap', up: { rate: '1mbit', buffer: '30p' }, down: { rate: '10mbit' } }],
  [{ capture: 'pcaps/mixed.pcap', link: { rate: '3mbit', buffer: '30p' } }],
  ['scenarios/servers/sporadic.yaml'],
])('a narrow terminal cuts no number: %j', async ([input]) => {
  const result = await run(input);
  const timesIn = (text) => new Set(text.match(/[\d.]+ (?:us|ms|s)\b/g));
  const whole = timesIn(textSummary(result, 200));
  for (const width of [40, 50, 55, 60]) {
    const lines = textSummary(result, width).split('\n');
    expect(
      lines.filter(
        (line) => line.length > width || /\d…$|\d… |\d [a-zA-Z]*…/.test(line.replace(/(tcp|udp|icmp) .*/, '')),
      ),
    ).toEqual([]);
    const tables = lines.filter((line) => !line.includes('|')).join('\n');
    expect([...timesIn(tables)].filter((time) => !whole.has(time))).toEqual([]);
  }
});

test.for([
  ['Ctrl-C', []],
  ['--duration', ['--duration', '1s']],
])('%s ends the reading of an open pipe, with the results so far', async ([, options]) => {
  const command = start([...FAIRLINK, 'run', '-', '--rate', '5mbit', '--scheduler', 'fifo', '--json', ...options]);
  // A pipe holds less than this file, so the write ends only once the command is reading.
  await new Promise((resolve) =>
    command.child.stdin.on('error', resolve).write(readFileSync(join(ROOT, 'pcaps/mixed.pcap')), resolve),
  );
  const { input } = await (options.length > 0 ? command.result() : command.stop());
  const whole = await run({
    capture: 'pcaps/mixed.pcap',
    schedulers: 'fifo',
    ...(options.length > 0 && { duration: '1s' }),
  });
  expect(input).toEqual(whole.input);
});
