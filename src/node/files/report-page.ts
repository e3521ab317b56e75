import { readFileSync } from 'node:fs';
import type { Report } from '../../report/chapter.js';
import { page } from '../../report/html/page.js';

/** A report as HTML, with the script that the build has made for it. */
export function reportPage(report: Report): Promise<string> {
  return page(report, readFileSync(new URL('./report.browser.js', import.meta.url), 'utf8'));
}
