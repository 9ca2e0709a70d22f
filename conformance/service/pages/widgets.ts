/** Forms and tables. */
import { html, raw } from "hono/html";
import type { Html } from "../../../reports/render/html_parts.ts";
import type { Call } from "../guards.ts";
import type { Content } from "./layout.ts";

export function form(call: Call, action: string, content: Content, { upload }: { upload?: boolean } = {}): Html {
  const encoding = upload ? "multipart/form-data" : "application/x-www-form-urlencoded";
  return html`<form method="post" action="${action}" enctype="${encoding}">${
    hidden("csrf", call.var.csrf ?? "")
  }${content}</form>`;
}

export function hidden(name: string, value: string): Html {
  return html`<input type="hidden" name="${name}" value="${value}">`;
}

export function button(label: string, tone: "main" | "quiet" = "main"): Html {
  return html`<button class="${tone}">${label}</button>`;
}

export function link(href: string, text: Content): Html {
  return html`<a href="${href}">${text}</a>`;
}

export function paragraph(content: Content, tone: "" | "soft" | "notice" = ""): Html {
  return html`<p class="${tone}">${content}</p>`;
}

export function heading(text: string): Html {
  return html`<h2>${text}</h2>`;
}

export function code(text: string): Html {
  return html`<code>${text}</code>`;
}

export function row(...content: Content[]): Html {
  return html`<div class="row">${content}</div>`;
}

export function folded(summary: string, content: Content, open: boolean = false): Html {
  return html`<details ${flag("open", open)}><summary>${summary}</summary>${content}</details>`;
}

export interface FieldOptions {
  value?: string;
  hint?: string;
  placeholder?: string;
  type?: "text" | "email" | "password" | "number" | "file";
  required?: boolean;
  multiple?: boolean;
  autocomplete?: string;
}

function flag(name: string, on: boolean | undefined): Html {
  return raw(on ? name : "");
}

function labelled(label: string, control: Html, hint?: string): Html {
  return html`<label class="field"><span>${label}</span>${control}${
    hint && html`<small class="soft">${hint}</small>`
  }</label>`;
}

export function input(name: string, label: string, options: FieldOptions = {}): Html {
  const { value = "", placeholder = "", type = "text", autocomplete = "off", required, multiple, hint } = options;
  const flags = html`${flag("required", required)} ${flag("multiple", multiple)}`;
  const control = html`
    <input name="${name}" type="${type}" value="${value}" placeholder="${placeholder}" autocomplete="${autocomplete}"
      ${flags}>
  `;
  return labelled(label, control, hint);
}

export function textArea(name: string, label: string, { value = "", hint }: FieldOptions = {}): Html {
  return labelled(label, html`<textarea name="${name}" rows="4" spellcheck="false">${value}</textarea>`, hint);
}

/** With a `placeholder`, that is the first choice, and it is empty. */
export function select(
  name: string,
  label: string,
  choices: readonly (string | [string, string])[],
  options: FieldOptions = {},
): Html {
  const all = [
    ...options.placeholder === undefined ? [] : [["", options.placeholder]],
    ...choices.map((one) => Array.isArray(one) ? one : [one, one]),
  ];
  const items = all.map(([value, text]) =>
    html`<option value="${value}" ${flag("selected", value === options.value)}>${text}</option>`
  );
  return labelled(label, html`<select name="${name}">${items}</select>`, options.hint);
}

export function checkbox(name: string, label: Content, checked: boolean = false, value: string = "yes"): Html {
  return html`
    <label
      class="check"><input type="checkbox" name="${name}" value="${value}" ${flag(
        "checked",
        checked,
      )}> <span>${label}</span></label>
  `;
}

export function table(head: readonly string[], rows: readonly Content[][], empty: string): Html {
  if (rows.length === 0) return paragraph(empty, "soft");
  const lines = rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  const heads = head.map((name) => html`<th scope="col">${name}</th>`);
  return html`
    <div class="scroll" tabindex="0">
      <table>
        <thead>
          <tr>${heads}</tr>
        </thead>
        <tbody>${lines}</tbody>
      </table>
    </div>
  `;
}
