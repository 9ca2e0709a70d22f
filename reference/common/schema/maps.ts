import { type Entry, type Format, type Item, type Label, labelOf } from "../cbor/item.ts";
import { excerpt, nameOf } from "../cbor/print.ts";
import type { Value } from "../cbor/value.ts";
import type { Check } from "./check.ts";
import type { Schema } from "./schema.ts";
import { type Change, isRecord, lift, type Output, type Part, type Shape } from "./shape.ts";
import type { View } from "./view.ts";

export interface MemberOptions<Id extends string> {
  /** Its name in JSON. When absent, that is the label if it is text, and otherwise the member's own name. */
  json?: string;
  /** The rule that its absence breaks, where that is not its schema's. On an optional member this is for a should. */
  missing?: Id;
}

/** A member of a map. One without a label collects the entries that no other takes. */
export interface Member<T, Id extends string, Required extends boolean> extends MemberOptions<Id> {
  label?: Label;
  schema: Schema<T, Id>;
  required: Required;
}

export type Members<Id extends string = string> = Record<string, Member<unknown, Id, boolean>>;

interface Slot extends Member<unknown, string, boolean> {
  name: string;
  index: number;
  labels: Record<Format, Label>;
}

/** A label that no specification here assigns, for the variant with an unknown entry. */
const STRANGER: Record<Format, Label> = { cbor: 65123, json: "stranger" };

/** `closed` refuses unknown entries, under the rule that it names or else the map's own. */
export function map(members: Members, closed: string | boolean): Shape<Record<string, unknown>> {
  const all = Object.entries(members);
  const slots = all.filter(([, { label }]) => label !== undefined).map(([name, member], index): Slot => {
    const { label, schema, required, missing } = member;
    const json = member.json ?? (typeof label === "string" ? label : name);
    return { name, index, schema, required, missing, labels: { cbor: label!, json } };
  });
  const [restName, rest] = all.find(([, { label }]) => label === undefined) ?? [];
  const indexBy = (format: Format): Map<unknown, Slot> => new Map(slots.map((slot) => [slot.labels[format], slot]));
  const [byLabel, byName] = [indexBy("cbor"), indexBy("json")];
  if (byLabel.size < slots.length) {
    throw new Error(`Two members of a map share a label: ${slots.map(({ name }) => name)}.`);
  }
  const slotOf = (key: Item): Slot | undefined => (key.head === 0 ? byName : byLabel).get(labelOf(key));
  const missingRule = (slot: Slot, rule: string): string | undefined =>
    slot.missing ?? (slot.required ? slot.schema.traits.rule ?? rule : undefined);
  const closedRule = (rule: string): string => typeof closed === "string" ? closed : rule;

  function write(value: Record<string, unknown>, output: Output): Map<Value, Value> {
    const written = new Map<Value, Value>();
    for (const { name, labels, schema } of slots) {
      if (value[name] !== undefined) written.set(labels[output.format], schema.write(value[name], output));
    }
    const others = restName === undefined ? undefined : value[restName];
    if (others) { for (const entry of rest!.schema.write(others, output) as Map<Value, Value>) written.set(...entry); }
    return written;
  }

  return {
    expects: (format) => format === "cbor" ? "a map" : "an object",
    fits: (item) => item.type === "map",
    read(item, check, rule): Record<string, unknown> {
      const found = new Array<Item | undefined>(slots.length);
      let others: Entry[] | undefined;
      for (const entry of item.value as Entry[]) {
        const slot = slotOf(entry.key);
        if (slot) found[slot.index] ??= entry.value;
        else if (!closed) (others ??= []).push(entry);
        else check.fail(closedRule(rule), entry.key, `The map has an entry ${excerpt(entry.key)} that is not defined.`);
      }
      if (typeof closed === "string") check.rules.broken(closed, false);

      const result: Record<string, unknown> = {};
      for (const slot of slots) {
        const member = found[slot.index];
        if (member) {
          if (slot.missing !== undefined) check.rules.broken(slot.missing, false);
          const value = readMember(slot.schema, member, slot.name, check, rule);
          if (value !== undefined) result[slot.name] = value;
        } else if (slot.required || slot.missing !== undefined) {
          const label = slot.labels[item.format];
          check.steps.push(slot.name);
          check.fail(
            missingRule(slot, rule)!,
            item,
            `${slot.name}${label === slot.name ? "" : ` (${label})`} is missing.`,
          );
          check.steps.pop();
        }
      }
      if (rest && others) result[restName!] = rest.schema.read(withEntries(item, others), check, rule);
      return result;
    },
    holds: (value) =>
      isRecord(value) &&
      slots.every(({ name, required, schema }) =>
        value[name] === undefined ? !required : schema.shape.holds(value[name])
      ),
    write,
    view(item, embedding): View {
      const members = (item.value as Entry[]).map((entry): [string | number, View] => {
        const slot = slotOf(entry.key);
        if (slot) return [slot.name, slot.schema.view(entry.value, embedding)];
        const other = rest?.schema.view(withEntries(item, [entry]), embedding);
        return other?.members?.[0] ?? [nameOf(entry.key), { item: entry.value, secret: other?.secret }];
      });
      return { item, members };
    },
    *changes(value, output, rule): Generator<Change> {
      const written = write(value, output);
      for (const slot of slots) {
        const label = slot.labels[output.format];
        const missing = missingRule(slot, rule);
        const without = new Map([...written].filter(([key]) => key !== label));
        if (missing !== undefined) yield { rule: missing, path: `.${slot.name}`, what: "missing", value: without };
        const changes = slot.schema.changes(value[slot.name], output, rule);
        yield* lift(changes, `.${slot.name}`, (member) => new Map(written).set(label, member));
      }
      if (!closed) return;
      const extended = new Map(written).set(STRANGER[output.format], 0);
      yield { rule: closedRule(rule), path: "", what: "an unknown entry", value: extended };
    },
    parts: () => all.map(([, { schema }]) => schema),
    rules: [...slots.map(({ missing }) => missing), typeof closed === "string" ? closed : undefined],
  };
}

export function dictionary(keys: Part, values: Part): Shape<Map<unknown, unknown>> {
  const write = (value: Map<unknown, unknown>, output: Output): [Value, Value][] =>
    [...value].map(([key, member]) => [keys.write(key, output), values.write(member, output)]);
  return {
    expects: (format) => format === "cbor" ? "a map" : "an object",
    fits: (item) => item.type === "map",
    read(item, check, rule): Map<unknown, unknown> {
      const result = new Map<unknown, unknown>();
      for (const entry of item.value as Entry[]) {
        const name = entry.key.type === "text" && /^[\w -]{1,80}$/.test(entry.key.value)
          ? entry.key.value
          : excerpt(entry.key);
        const key = readMember(keys, entry.key, `(key ${name})`, check, rule);
        const value = readMember(values, entry.value, name, check, rule);
        if (key !== undefined && value !== undefined && !result.has(key)) result.set(key, value);
      }
      return result;
    },
    holds: (value) => value instanceof Map,
    write: (value, output) => new Map(write(value, output)),
    view: (item, embedding) => ({
      item,
      members: (item.value as Entry[]).map(({ key, value }) => [
        keys.view(key, embedding).name ?? nameOf(key),
        values.view(value, embedding),
      ]),
    }),
    *changes(value, output, rule): Generator<Change> {
      const written = write(value, output);
      for (const [index, [key, member]] of [...value].entries()) {
        const [label, content] = written[index];
        const replace = (entry: [Value, Value]): Value => new Map(written.with(index, entry));
        if (index === 0) yield* lift(keys.changes(key, output, rule), ".(key)", (other) => replace([other, content]));
        yield* lift(values.changes(member, output, rule), `.${String(key)}`, (other) => replace([label, other]));
      }
    },
    parts: () => [keys, values],
  };
}

/** A member's value, or undefined where anything in it breaks a must. */
export function readMember(schema: Part, item: Item, step: string | number, check: Check, rule: string): unknown {
  const failures = check.failures;
  check.steps.push(step);
  const value = schema.read(item, check, rule);
  check.steps.pop();
  return check.failures === failures ? value : undefined;
}

function withEntries(item: Item, entries: Entry[]): Item {
  return Object.create(item, { value: { value: entries } });
}
