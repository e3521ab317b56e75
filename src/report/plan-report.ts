import type { Planning } from '../run/planner/planning.js';
import { listOf, type Report } from './chapter.js';
import { planFigures } from './charts/plan-figures.js';
import { flowTable, planFindings, planSetup, rateTable } from './plan-findings.js';
import { recipeOf } from './recipe.js';

export function planReport(planning: Planning): Report {
  const title = `Plan for ${planning.title}`;
  return {
    title,
    chapters: [
      {
        title,
        setup: planSetup(planning),
        findings: planFindings(planning),
        summary: [rateTable(planning)],
        lists: listOf('Warnings', planning.warnings),
        keysAre: 'Schedulers',
        figures: planFigures(planning.plans),
        details: flowTable(planning),
        recipe: recipeOf(planning.provenance),
      },
    ],
  };
}
