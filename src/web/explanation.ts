import { isMap, type ParsedNode } from 'yaml';
import { paragraphsOf } from '../common/format.js';

/** The paragraphs of a scenario's description, or else of the comment that it starts with. `root` is the parsed `text`. */
export function explanationOf(text: string, root: ParsedNode | null): string[] {
  const description = isMap(root) ? root.get('description') : undefined;
  const comment = /^(?:#.*\n|\s*\n)*/.exec(text)?.[0].replace(/^#+(?: *yaml-language-server:.*| ?)/gm, '') ?? '';
  return paragraphsOf(typeof description === 'string' ? description : comment);
}
