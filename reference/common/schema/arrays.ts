import type { Item } from "../cbor/item.ts";
import type { Value } from "../cbor/value.ts";
import { readMember } from "./maps.ts";
import { type Change, isRecord, lift, type Output, type Part, type Shape } from "./shape.ts";
import type { View } from "./view.ts";

/** Members by position: those of `required`, then any first few of `optional`, then, if `open`, anything. */
export function array(
  required: Record<string, Part>,
  optional: Record<string, Part>,
  open: boolean,
): Shape<Record<string, unknown>> {
  const slots = [...Object.entries(required), ...Object.entries(optional)];
  const least = Object.keys(required).length;
  const expected = open ? `at least ${least}` : least === slots.length ? `${least}` : `${least} to ${slots.length}`;

  function write(value: Record<string, unknown>, output: Output): Value[] {
    const present = slots.slice(0, slots.findLastIndex(([name]) => value[name] !== undefined) + 1);
    return present.map(([name, schema]) => {
      if (value[name] === undefined) throw new TypeError(`An array cannot leave out ${name} and have later members.`);
      return schema.write(value[name], output);
    });
  }

  return {
    expects: () => "an array",
    fits: (item) => item.type === "array",
    read(item, check, rule): Record<string, unknown> {
      const members = item.value as Item[];
      if (members.length < least || (members.length > slots.length && !open)) {
        check.expected(rule, item, expected, `an array of ${members.length}`);
      }
      const result: Record<string, unknown> = {};
      for (let i = 0; i < members.length && i < slots.length; i++) {
        const value = readMember(slots[i][1], members[i], slots[i][0], check, rule);
        if (value !== undefined) result[slots[i][0]] = value;
      }
      return result;
    },
    holds: (value) =>
      isRecord(value) &&
      slots.every(([name, schema], i) => value[name] === undefined ? i >= least : schema.shape.holds(value[name])),
    write,
    view(item, embedding): View {
      const members = item.value as Item[];
      // With a member too many or too few, a secret may stand in another's place.
      const shifted = members.length < least || (members.length > slots.length && !open);
      if (shifted && slots.some(([, schema]) => schema.hasSecrets)) return { item, secret: true };
      return {
        item,
        members: members.map((member, i) =>
          slots[i] ? [slots[i][0], slots[i][1].view(member, embedding)] : [i, { item: member }]
        ),
      };
    },
    *changes(value, output, rule): Generator<Change> {
      const written = write(value, output);
      if (least > 0) yield { rule, path: "", what: "a member too few", value: written.slice(0, least - 1) };
      if (written.length === slots.length) yield { rule, path: "", what: "a member too many", value: [...written, 0] };
      for (const [i, [name, schema]] of slots.slice(0, written.length + 1).entries()) {
        yield* lift(schema.changes(value[name], output, rule), `.${name}`, (member) => written.toSpliced(i, 1, member));
      }
    },
    parts: () => slots.map(([, schema]) => schema),
  };
}

export function list(schema: Part): Shape<unknown[]> {
  return {
    expects: () => "an array",
    fits: (item) => item.type === "array",
    read(item, check, rule): unknown[] {
      const members = item.value as Item[];
      const result: unknown[] = [];
      for (let i = 0; i < members.length; i++) {
        const value = readMember(schema, members[i], i, check, rule);
        if (value !== undefined) result.push(value);
      }
      return result;
    },
    holds: (value) => Array.isArray(value) && (value.length === 0 || schema.shape.holds(value[0])),
    write: (value, output) => value.map((member) => schema.write(member, output)),
    view: (item, embedding) => ({
      item,
      list: true,
      members: (item.value as Item[]).map((member, i) => [i, schema.view(member, embedding)]),
    }),
    *changes(value, output, rule): Generator<Change> {
      const written = value.map((member) => schema.write(member, output));
      // The last comes first, because a checker that looks only at the first member is a known fault.
      for (const i of new Set(value.length > 0 ? [value.length - 1, 0] : [])) {
        yield* lift(schema.changes(value[i], output, rule), `[${i}]`, (member) => written.with(i, member));
      }
    },
    parts: () => [schema],
  };
}
