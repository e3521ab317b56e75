import { readFileSync, writeFileSync } from 'node:fs';

/** Prints each block, and puts it between `<!-- NAME -->` and `<!-- end -->` on a page of the manual. */
export function rewriteBlocks(page, blocks) {
  const text = readFileSync(page, 'utf8').replace(
    /(<!-- (\w+) -->\n)[\s\S]*?(<!-- end -->)/g,
    (old, start, name, end) => (name in blocks ? `${start}${blocks[name]}\n${end}` : old),
  );
  writeFileSync(page, text);
  for (const [name, block] of Object.entries(blocks)) console.log(`\n${name}\n\n${block}`);
}
