/** A verdict beside the annotated decoding, with the offending bytes marked. */
import { html } from "hono/html";
import type { Finding } from "../../../reference/common/rules.ts";
import type { Field } from "../../../reference/common/verifier.ts";
import { badge, factList, type Html } from "../../../reports/render/html_parts.ts";
import type { Judged } from "../work/tasks.ts";
import type { Content } from "./layout.ts";
import { code, heading, paragraph } from "./widgets.ts";

const ROW_BYTES = 16;
/** Shown from the start of the artefact, and from the start of each mark. */
const FIRST_ROWS = 64;
const ROWS_PER_MARK = 4;
const MAX_VALUE_CHARACTERS = 300;

interface Mark {
  offset: number;
  end: number;
  level: Finding["level"];
  field?: Field;
}

/** The innermost field that holds the byte. */
function fieldAt(fields: readonly Field[], at: number): Field | undefined {
  for (const field of fields) {
    const { offset = NaN, length = 1, children = [] } = field;
    const found = fieldAt(children, at) ?? (at >= offset && at < offset + length ? field : undefined);
    if (found) return found;
  }
  return undefined;
}

function markOf({ offset, length, level }: Finding, fields: readonly Field[]): Mark[] {
  if (offset === undefined) return [];
  const field = fieldAt(fields, offset);
  // A finding on a whole structure would colour everything in it.
  if (field?.children?.length && field.offset === offset) return [{ offset, end: offset + 1, level, field }];
  const rest = field?.length && !field.children?.length ? field.offset! + field.length - offset : 1;
  return [{ offset, end: offset + (length || rest), level, field }];
}

function treeOf(fields: readonly Field[], marks: readonly Mark[]): Content {
  return fields.map((field) => {
    const { name, value = "", offset, children = [] } = field;
    const shown = value.length > MAX_VALUE_CHARACTERS ? `${value.slice(0, MAX_VALUE_CHARACTERS)}…` : value;
    const line = [name, " ", shown && code(shown)];
    const level = marks.find((mark) => mark.field === field)?.level;
    const place = offset !== undefined && html`<small class="soft">@${offset}</small>`;
    const inner = children.length > 0 && html`<ul>${treeOf(children, marks)}</ul>`;
    return html`<li>${level ? html`<mark class="${level}">${line}</mark>` : line} ${place}${inner}</li>`;
  });
}

function bytesOf(bytes: Uint8Array, marks: readonly Mark[]): Html {
  const from = (first: number, count: number): number[] => Array.from({ length: count }, (_, index) => first + index);
  const wanted = [
    ...from(0, FIRST_ROWS),
    ...marks.flatMap(({ offset }) => from(Math.floor(offset / ROW_BYTES), ROWS_PER_MARK)),
  ];
  const rows = [...new Set(wanted)].filter((row) => row * ROW_BYTES < bytes.length).sort((a, b) => a - b);
  const lines = rows.map((row, index) => {
    const cells = [...bytes.subarray(row * ROW_BYTES, (row + 1) * ROW_BYTES)].map((byte, column) => {
      const [at, digits] = [row * ROW_BYTES + column, byte.toString(16).padStart(2, "0")];
      const level = marks.find(({ offset, end }) => at >= offset && at < end)?.level;
      return [" ", level ? html`<mark id="b${at}" class="${level}">${digits}</mark>` : digits];
    });
    const gap = (row + 1) * ROW_BYTES < bytes.length && rows[index + 1] !== row + 1;
    return [String(row * ROW_BYTES).padStart(6), " ", cells, gap ? "\n     …\n" : "\n"];
  });
  return html`<pre class="bytes" tabindex="0">${lines}</pre>`;
}

function findingCard({ level, requirement, message, path, offset }: Finding): Html {
  const place = [
    path && [" at ", code(path)],
    offset !== undefined && html`
      <a href="#b${offset}">offset ${offset}</a>
    `,
  ];
  return html`<article class="problem ${level}">${paragraph([badge(level), " ", code(requirement), place])}${
    paragraph(message)
  }</article>`;
}

export function judgement({ verification, fields, bytes }: Judged): Content {
  const { verdict, kind, edition, aspects = {}, findings, omitted, unchecked } = verification;
  const marks = bytes.length === 0 ? [] : findings.flatMap((finding) => markOf(finding, fields));
  const left = [
    heading("Findings"),
    findings.length === 0 ? paragraph("No rule is broken.", "soft") : findings.map(findingCard),
    omitted > 0 && paragraph(`${omitted} more are left out.`, "soft"),
    bytes.length > 0 && [heading("Bytes"), bytesOf(bytes, marks)],
  ];
  const right = [heading("Decoding"), html`<ul class="tree">${treeOf(fields, marks)}</ul>`];
  return [
    paragraph([badge(verdict), ` ${kind}, judged against ${edition}`]),
    factList([...Object.entries(aspects), ...unchecked.map((text): [string, string] => ["not checked", text])]),
    html`
      <div class="beside">
        <section>${left}</section>
        <section>${right}</section>
      </div>
    `,
  ];
}
