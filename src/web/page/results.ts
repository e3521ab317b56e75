import type { Chapter } from '../../report/chapter.js';
import { escapeMarkup } from '../../report/html/escape.js';
import { list, table } from '../../report/html/page.js';
import { Chart } from './chart.js';
import { byId } from './dom.js';

/** The report's chapter, with the chart on top, where nothing above it changes height as a slider moves. */
export class ResultsView {
  private readonly chart = new Chart(byId('results-chart'));

  reset(): void {
    this.chart.reset();
  }

  show({ findings, summary, lists, details, figures }: Chapter): void {
    this.chart.show(figures);
    // The report's own markup, which escapes all that it is given.
    byId('tables').innerHTML = [
      `<h2>Findings</h2>${list(findings, 'findings')}`,
      ...summary.map((each) => table(each, 'h2')),
      ...lists.map(({ title, items }) => `<h2>${escapeMarkup(title)}</h2>${list(items)}`),
      ...details.map((each) => table(each, 'h2')),
    ].join('');
  }
}
