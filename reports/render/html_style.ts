/** The style and script inside an HTML report. */

/** What the report and the hosted service's pages share. */
export const BASE_STYLE: string = `
:root { color-scheme: light dark; --ink: #1b2430; --soft: #566173; --line: #d9dee6; --paper: #fff; --tint: #f4f6f9;
  --pass: #14692e; --fail: #b3261e; --warn: #8a5a00; --inconclusive: #6a3fb5; --link: #0b57b0; }
@media screen and (prefers-color-scheme: dark) { :root { --ink: #e4e8ee; --soft: #a3adbb; --line: #343c48;
  --paper: #14181e; --tint: #1d232c; --pass: #6fd08c; --fail: #ff8a80; --warn: #e8b64c; --inconclusive: #c0a3f5;
  --link: #8ab8ff; } }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
main { margin: 0 auto; max-width: 72rem; padding: 2rem 1.25rem 4rem; }
body { margin: 0; color: var(--ink); background: var(--paper);
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", sans-serif; overflow-wrap: anywhere; }
a { color: var(--link); text-decoration: none; } a:hover { text-decoration: underline; }
code, pre { font: 12.5px/1.5 ui-monospace, "SF Mono", Menlo, Consolas, monospace; }
pre { margin: 0; white-space: pre-wrap; }
h1 { margin: 0; font-size: 2.2rem; line-height: 1.2; color: var(--tone); }
h2 { margin: 2.5rem 0 .75rem; padding-bottom: .35rem; font-size: 1.25rem; border-bottom: 1px solid var(--line); }
h3 { margin: 1.5rem 0 .5rem; font-size: 1rem; }
p { margin: .4rem 0; }
.pass { --tone: var(--pass); } .fail, .must { --tone: var(--fail); }
.warn, .should { --tone: var(--warn); }
.inconclusive { --tone: var(--inconclusive); }
.skipped, .not-applicable, .not-exercised, .untestable, .open, .may { --tone: var(--soft); }
.soft, .kicker, dt, th { color: var(--soft); }
.kicker { margin: 0 0 .25rem; font-size: .8rem; letter-spacing: .08em; text-transform: uppercase; }
header { padding: 1.25rem 1.5rem; background: var(--tint); border-left: 6px solid var(--tone); border-radius: 6px; }
header .subject { font-size: 1.15rem; }
.notice { margin: .75rem 0; padding: .6rem 1rem; font-weight: 600; color: var(--warn); border: 1px solid;
  border-radius: 6px; }
.badge { display: inline-block; padding: 0 .55rem; font-size: .78rem; font-weight: 600; white-space: nowrap;
  color: var(--tone); border: 1px solid; border-radius: 1rem; }
dl { display: grid; grid-template-columns: 10rem 1fr; gap: .2rem 1rem; margin: 1rem 0; } dd { margin: 0; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .35rem .6rem; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
th { font-size: .8rem; font-weight: 600; white-space: nowrap; }
.number { text-align: right; font-variant-numeric: tabular-nums; } .tight { width: 1%; white-space: nowrap; }
tr.group th { padding-top: .9rem; font-size: .9rem; color: var(--ink); }
.rules td:last-child { width: 26%; font-size: .85rem; } .rules td:last-child a { display: block; }
.problem { margin: 1rem 0; padding: .75rem 1.1rem; border: 1px solid var(--line); border-left: 4px solid var(--tone);
  border-radius: 6px; }
.problem h3 { margin: 0 0 .4rem; } .problem dl { grid-template-columns: 5.5rem 1fr; margin: .6rem 0; }
summary { padding: .3rem 0; cursor: pointer; }
details.test { border-bottom: 1px solid var(--line); } details.test > div { padding: .25rem 0 .9rem 1rem; }
details.test:target { outline: 2px solid var(--link); } :target { scroll-margin-top: 5rem; }
.messages td { padding: .2rem .5rem; }
.messages tr.blamed { background: color-mix(in srgb, var(--fail) 11%, transparent); }
@media (max-width: 40rem) { dl, .problem dl { grid-template-columns: 1fr; gap: 0; } dd { margin-bottom: .4rem; }
  .scroll > table { min-width: 36rem; } }
`;

export const STYLE: string = `${BASE_STYLE}
.filters { position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .4rem 1rem; align-items: center;
  margin-top: 2.5rem; padding: .6rem 0; background: var(--paper); border-bottom: 1px solid var(--line); }
.filters input[type=search] { flex: 1 1 12rem; padding: .35rem .6rem; font: inherit; }
.filters label { white-space: nowrap; }
section.run { content-visibility: auto; contain-intrinsic-size: auto 3000px; }
@media (max-width: 40rem) { .filters { position: static; } }
@media print { .filters { display: none; } .problem, tr { break-inside: avoid; }
  section.run { content-visibility: visible; } }
`;

export const SCRIPT: string = `
const filters = document.querySelector(".filters");
filters.hidden = false;
filters.addEventListener("input", () => {
  const off = [...filters.querySelectorAll("[type=checkbox]:not(:checked)")].map((box) => box.value);
  const words = filters.querySelector("[type=search]").value.toLowerCase();
  for (const item of document.querySelectorAll("[data-verdict]")) {
    const text = (item.querySelector("summary") ?? item).textContent.toLowerCase();
    item.hidden = off.includes(item.dataset.verdict) || !text.includes(words);
  }
  for (const group of document.querySelectorAll(".rules tbody")) {
    group.hidden = !group.querySelector("[data-verdict]:not([hidden])");
  }
});
function openTarget() {
  const test = document.getElementById(location.hash.slice(1));
  if (test?.matches("details")) Object.assign(test, { open: true, hidden: false }).scrollIntoView();
}
addEventListener("hashchange", openTarget);
openTarget();
`;
