// What a report says of one result, for HTML and Markdown to lay out. Nothing here is escaped.
import type { Result } from '../run/result.js';
import type { SweepResult } from '../run/sweep-result.js';
import type { Figure, View } from './charts/figure.js';

export type StoredResult = Result | SweepResult;

export interface Table {
  readonly title: string;
  readonly headings: readonly string[];
  /** How many columns at the left hold names; the rest hold figures. */
  readonly nameColumns: number;
  /** A string heads the rows after it. */
  readonly rows: readonly (readonly string[] | string)[];
  readonly notes: readonly string[];
}

export interface List {
  readonly title: string;
  readonly items: readonly string[];
}

export interface Recipe {
  /** Ready for a POSIX shell. */
  readonly command?: string;
  readonly facts: readonly (readonly [name: string, value: string])[];
  /** The scenario or sweep, as YAML. */
  readonly source: { readonly title: string; readonly text: string };
}

export interface Chapter {
  readonly title: string;
  readonly setup: string;
  /** Paragraphs. */
  readonly description?: readonly string[];
  /** How many of the figures, and of the summary's tables, come before all else. */
  readonly leading?: { readonly figures: number; readonly tables: number };
  readonly findings: readonly string[];
  /** The tables that come before the figures. */
  readonly summary: readonly Table[];
  readonly lists: readonly List[];
  /** What the keys of the figures are. */
  readonly keysAre: 'Flows' | 'Groups' | 'Schedulers';
  readonly figures: readonly Figure[];
  /** Whether the keys have such long names that one legend serves all figures. */
  readonly hasOneLegend?: boolean;
  /** The stretch of time that the figures first show. */
  readonly span?: View['span'];
  readonly details: readonly Table[];
  readonly recipe: Recipe;
}

export interface Report {
  readonly title: string;
  /** The runs of several results in one table. */
  readonly overview?: Table;
  readonly overlays?: readonly Figure[];
  readonly chapters: readonly Chapter[];
}

const MOST_ITEMS = 50;

/** A list of bounded length, or none if it would be empty. */
export function listOf(title: string, all: readonly string[]): List[] {
  const more = all.length > MOST_ITEMS ? [`and ${all.length - MOST_ITEMS} more; the JSON result has them all`] : [];
  return all.length > 0 ? [{ title, items: [...all.slice(0, MOST_ITEMS), ...more] }] : [];
}
