/** The one style sheet and the one script. Every page works without the script. */
import { BASE_STYLE } from "../../../reports/render/html_style.ts";
import type { App } from "../api/route.ts";

const STYLE = `${BASE_STYLE}
main { padding-top: 1.5rem; } h1 { margin-bottom: 1rem; font-size: 1.6rem; color: var(--ink); }
nav { display: flex; flex-wrap: wrap; gap: .3rem 1.1rem; align-items: center; padding: .6rem 1.25rem;
  background: var(--tint); border-bottom: 1px solid var(--line); }
nav a { padding: .3rem 0; color: var(--ink); } nav .brand { font-size: 1.15rem; font-weight: 700; }
nav a[aria-current=page] { box-shadow: 0 2px var(--link); } nav .who { margin-left: auto; }
.skip { position: absolute; left: -99rem; } .skip:focus { position: static; }
:focus-visible { outline: 2px solid var(--link); outline-offset: 2px; }
p a { text-decoration: underline; }
.field { display: grid; gap: .2rem; align-content: start; max-width: 44rem; margin: .8rem 0; }
.field > span { font-weight: 600; }
input, select, textarea, button { max-width: 100%; font: inherit; color: inherit; }
input:not([type=checkbox], [type=radio]), select, textarea { padding: .4rem .55rem; background: var(--paper);
  border: 1px solid var(--soft); border-radius: 5px; }
textarea, .secret { width: 100%; font: 13px ui-monospace, Menlo, Consolas, monospace; }
input[type=file] { width: 100%; padding: 1rem !important; border-style: dashed !important; background: var(--tint) !important; }
.check { display: flex; gap: .5rem; align-items: baseline; padding: .25rem 0; }
button { padding: .4rem 1rem; white-space: nowrap; border: 1px solid var(--link); border-radius: 5px; cursor: pointer; }
button.main { margin: .6rem 0; color: var(--paper); font-weight: 600; background: var(--link); }
button.quiet { padding: .2rem .7rem; color: var(--link); background: none; }
.row { display: flex; flex-wrap: wrap; gap: .2rem 1rem; align-items: center; } .row:has(> .field) { align-items: end; }
.row > .field { flex: 0 1 16rem; min-width: 0; } .row > .field + button { margin: .8rem 0; }
td .field { margin: 0; flex-basis: 8rem; } td .field > span { position: absolute; left: -99rem; } td .row > .field + button { margin: .2rem 0; }
td { overflow-wrap: break-word; } td code { overflow-wrap: anywhere; } .scroll { position: relative; }
td p { margin: 0; } .scroll > table { min-width: 0; }
.notice.fail { color: var(--fail); }
.queued, .running, .cancelled, .absent { --tone: var(--soft); } .interrupted { --tone: var(--inconclusive); }
progress { width: 100%; }
.beside { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)); gap: 0 2rem; }
.tree, .tree ul { margin: 0; padding-left: 1.1rem; list-style: none; } .tree { padding: 0; font-size: .9rem; }
.tree ul { border-left: 1px solid var(--line); }
mark { color: inherit; background: color-mix(in srgb, var(--tone, var(--fail)) 28%, transparent); border-radius: 2px; }
.bytes { white-space: pre; overflow-x: auto; }
`;

const SCRIPT = `
for (const secret of document.querySelectorAll(".secret")) secret.addEventListener("focus", () => secret.select());

const drop = document.querySelector("input[name=file]");
if (drop) {
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (event.target.type === "file" || event.dataTransfer.files.length === 0) return;
    event.preventDefault();
    drop.files = event.dataTransfer.files;
    drop.form.requestSubmit();
  });
}

const live = document.querySelector("[data-live]");
for (let shown; live;) {
  await new Promise((resolve) => setTimeout(resolve, 600));
  const response = await fetch(live.dataset.live).catch(() => {});
  if (response?.status === 204 || response?.redirected) {
    location.reload();
    break;
  }
  const text = response?.ok ? await response.text() : shown;
  if (text !== shown) live.innerHTML = shown = text;
}
`;

const ICON = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" rx="3" ' +
  'fill="#0b57b0"/><path d="M4 8.5l2.7 2.7L12 5" fill="none" stroke="#fff" stroke-width="2"/></svg>';

export function assets(app: App): void {
  const files = {
    "style.css": [STYLE, "text/css"],
    "script.js": [SCRIPT, "text/javascript"],
    "icon.svg": [ICON, "image/svg+xml"],
  };
  for (const [name, [content, type]] of Object.entries(files)) {
    app.get(
      `/assets/${name}`,
      (call) => call.body(content, 200, { "content-type": type, "cache-control": "max-age=300" }),
    );
  }
}
