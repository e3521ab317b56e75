import { Command, Option } from 'commander';
import { say } from './terminal.js';

const EXAMPLES = `
The page is one file that works offline, and makes no request. Captures that are dropped on it stay on the machine.

Examples:
  fairlink playground
  fairlink playground --out playground.html`;

async function action({ out, port }: { out?: string; port?: string }): Promise<void> {
  const { savePlayground, servePlayground } = await import('../playground.js');
  if (out !== undefined) {
    savePlayground(out);
    return say(`wrote ${out}`);
  }
  console.log(await servePlayground(port));
  say('open this address in a browser; Ctrl-C stops the server');
}

export const playgroundCommand = new Command('playground')
  .summary('edit scenarios, move sliders and step through schedules in a browser')
  .option('--out <FILE.html>', 'write the page, and serve nothing')
  .addOption(new Option('--port <N>', 'serve on this port of 127.0.0.1; default 8642, or a free one').conflicts('out'))
  .addHelpText('after', EXAMPLES)
  .action(action);
