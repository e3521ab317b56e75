import { FAINT_INK, INK } from '../charts/palette.js';

export const STYLE = `
:root { color-scheme: light dark; --ground: white; --ink: ${INK}; --faint: ${FAINT_INK}; --rule: #d5d9de;
  --tint: #f4f6f8; --accent: #0068a3; --figure: none; }
@media screen and (prefers-color-scheme: dark) {
  /* The filter turns a figure's white into the ground, and keeps its hues. A saved figure stays white. */
  :root { --ground: #1a1a1a; --ink: #e6e8ea; --faint: #a3a9b1; --rule: #3d4147; --tint: #25272a; --accent: #6cbcf0;
    --figure: invert(0.898) hue-rotate(180deg); }
}
body { max-width: 980px; margin: 0 auto; padding: 20px 24px 60px; color: var(--ink); background: var(--ground);
  font: 15px/1.5 Helvetica, Arial, "Liberation Sans", sans-serif; overflow-wrap: anywhere; }
header { display: flex; justify-content: space-between; align-items: center; color: var(--faint); font-size: 13px; }
h2, h3 { margin: 30px 0 8px; font-size: 18px; break-after: avoid; }
.title { margin: 10px 0 2px; font-size: 27px; line-height: 1.25; }
h2.title { margin-top: 48px; padding-top: 20px; border-top: 2px solid; font-size: 23px; }
nav a { display: block; color: var(--accent); }
.setup { margin: 0; color: var(--faint); }
.description { max-width: 48em; margin: 10px 0 0; }
ul { margin: 0; padding-left: 22px; }
.findings { font-size: 16px; }
.findings li { margin: 5px 0; }
.note { margin: 8px 0 0; color: var(--faint); font-size: 13px; }
button { flex: none; padding: 4px 10px; border: 1px solid var(--rule); border-radius: 4px; background: var(--ground);
  color: inherit; font: inherit; font-size: 13px; cursor: pointer; }
button:hover { background: var(--tint); }
summary { margin: 8px 0; color: var(--faint); cursor: pointer; break-after: avoid; }

/* A shadow shows at the right while more of a table lies that way. */
.wide { overflow-x: auto; background: linear-gradient(var(--ground) 0 0) right / 16px 100% no-repeat local,
  linear-gradient(to left, #8886, transparent) right / 16px 100% no-repeat; }
table { width: 100%; border-collapse: collapse; border-block: 1.5px solid; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 8px; text-align: right; overflow-wrap: normal; }
td, .whole { white-space: nowrap; }
thead th { border-bottom: 1px solid; vertical-align: bottom; }
tr { break-inside: avoid; }
.name, .group th { text-align: left; }
.group { break-after: avoid; }
.group th { background: var(--tint); font-weight: normal; overflow-wrap: anywhere; }
.group ~ tr .name { padding-left: 22px; }

fieldset { display: flex; flex-wrap: wrap; gap: 2px 18px; min-width: 0; margin: 0; padding: 4px 12px 8px;
  border: 1px solid var(--rule); border-radius: 4px; background: var(--ground); font-size: 13px; }
fieldset label { display: flex; gap: 4px; align-items: center; }
.swatch { flex: none; }
.saves { display: flex; flex: none; gap: 6px; }
button[aria-pressed="true"] { background: var(--rule); }
.controls { display: flex; gap: 20px; justify-content: space-between; align-items: center; }
legend { color: var(--faint); }
label, [data-key] { cursor: pointer; }
[data-key] { pointer-events: bounding-box; }
[data-hidden="true"] { opacity: 0.3; }
figure { margin: 22px 0 30px; break-inside: avoid; }
.chart svg { display: block; width: 100%; height: auto; user-select: none; touch-action: pan-y pinch-zoom; }
.chart svg, .swatch, #tooltip { filter: var(--figure); }
figcaption { display: flex; gap: 20px; justify-content: space-between; align-items: start; padding: 0 16px;
  color: var(--faint); font-size: 13px; }
.zoom-out { position: sticky; bottom: 16px; left: 100%; border-color: var(--ink); }
#tooltip { position: fixed; top: 0; left: 0; z-index: 2; max-width: 80vw; padding: 6px 10px; border: 1px solid #d5d9de; border-radius: 4px;
  background: white; color: ${INK}; box-shadow: 0 2px 8px #0002; font-size: 12.5px; pointer-events: none; }
#tooltip div { display: flex; gap: 6px; }
#tooltip span:last-child { margin-left: auto; padding-left: 12px; white-space: nowrap; }

pre { margin: 8px 0; padding: 10px 12px; background: var(--tint); font-size: 12.5px; white-space: pre-wrap; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px; margin: 10px 0; font-size: 14px; }
dt { color: var(--faint); }
dd { margin: 0; }

@media screen and (min-width: 700px) and (min-height: 600px) {
  [data-one-legend] fieldset { position: sticky; top: 0; z-index: 1; box-shadow: 0 -12px var(--ground); }
}
@media screen and (max-width: 600px) {
  body { padding: 12px 12px 40px; }
  .title { font-size: 22px; }
  table { font-size: 13px; }
  th, td { padding: 4px 5px; }
  .group ~ tr .name { padding-left: 10px; }
  .group span { position: sticky; left: 5px; display: block; max-width: calc(100vw - 34px); }
  figcaption, .controls { flex-direction: column; align-items: start; gap: 6px; padding: 0; }
  button { padding: 7px 10px; }
  .stack { display: none; }
}

@page { margin: 16mm; }
@media print {
  body { max-width: none; padding: 0; font-size: 10pt; }
  .findings { font-size: 10.5pt; }
  table, dl, pre, .note, figcaption { font-size: 8pt; }
  th, td { padding: 2px 5px; }
  td { white-space: normal; }
  h2, h3 { margin-top: 18px; font-size: 12pt; }
  figure { margin: 8px 0 14px; }
  .wide { overflow: visible; }
  .chart svg { max-height: 235mm; }
  button, input, .controls, .drawn:not([data-one-legend]) fieldset, #tooltip, .cursor, [data-hidden="true"] { display: none; }
}
`;
