import { deepEqual, equal, ok, throws } from "node:assert/strict";
import * as fc from "fast-check";
import { fromHex, hex, utf8 } from "../bytes.ts";
import { catalogue, combine, must, should } from "../catalogue.ts";
import { cborRequirements, encodeCbor, mapOf, odd, valueOf } from "../cbor/mod.ts";
import { Rules } from "../rules.ts";
import { quick } from "../test_support.ts";
import { encodeJson, readJson, schemas } from "./mod.ts";

const names = ["whole", "nonce", "mode", "part", "inner", "closed", "odd", "sorted"];
const requirements = combine(
  cborRequirements,
  catalogue("t", {
    ...Object.fromEntries(names.map((name) => [`1/${name}`, must([], name)])),
    "1/named": should([], ""),
  }),
);
const s = schemas(requirements);

const Inner = s.array({ count: s.uint().range(1, 9) }, { key: s.bytes().secret() }).rule("t/1/inner");
const Message = s.map({
  nonce: s.required(10, s.bytes().size([2, 4]).rule("t/1/nonce")),
  mode: s.required(-1, s.enumeration({ normal: 0, debug: 1 }).rule("t/1/mode"), { json: "m" }),
  parts: s.optional("parts", s.list(s.choice(s.int(), s.text().matches(/^[a-z]+$/, "letters"))).rule("t/1/part")),
  name: s.optional(3, s.nullable(s.text()), { missing: "t/1/named" }),
  inner: s.optional(4, s.tag(24, s.embedded(Inner))),
  level: s.optional(5, s.int().where("t/1/odd", (n) => n % 2 === 1, "It is even.", (n) => n + 1)),
}, { closed: "t/1/closed" }).rule("t/1/whole");
const message = {
  nonce: fromHex("0102"),
  mode: "debug",
  parts: [1, "a"],
  name: null,
  inner: { count: 2, key: fromHex("c0ffee") },
  level: 3,
};

function judge(schema, input, options = {}) {
  const rules = new Rules(requirements, options);
  const examined = schema.examine(input, rules, options);
  return { ...examined, rules, found: rules.findings.map((f) => `${f.requirement} ${f.path} @${f.offset}`) };
}

for (const format of ["cbor", "json"]) {
  Deno.test(`${format}: a value comes back, and every rule counts as checked`, () => {
    const { value, found, rules } = judge(Message, Message.encode(message, format), { format });
    deepEqual([value, found], [message, []]);
    for (const id of Message.requirements) ok(rules.checked.has(id), id);
  });

  Deno.test(`${format}: variants reach every rule, and break only their own`, () => {
    const variants = Message.variants(message, format);
    deepEqual(new Set(variants.map((v) => v.requirement)), new Set(Message.requirements));
    for (const { bytes, requirement, title } of variants) {
      const { rules } = judge(Message, bytes, { format });
      deepEqual([...new Set(rules.findings.map((f) => f.requirement))], [requirement], title);
    }
  });

  Deno.test(`${format}: damaged bytes never throw`, async () => {
    const good = Message.encode(message, format);
    await fc.assert(
      fc.property(fc.nat(good.length - 1), fc.nat(255), fc.nat(2 * good.length), (at, byte, length) => {
        const bytes = good.with(at, byte).subarray(0, length);
        const { ok: sound, rules } = judge(Message, bytes, { format });
        equal(sound, !rules.failed);
        JSON.stringify([
          Message.json(bytes, format),
          Message.fields(bytes, "m", format),
          Message.annotate(bytes, format),
        ]);
      }),
      quick,
    );
  });
}

Deno.test("every finding has its path and offset, and the sound members are kept", () => {
  const { ok, value, found, rules } = judge(Message, fromHex("a3 0a4101 2001 04d818 42 8100"));
  deepEqual([ok, value], [false, { mode: "debug" }]);
  deepEqual(found, ["t/1/nonce nonce @2", "t/1/named name @0", "t/1/inner inner.count @11"]);
  equal(rules.findings[0].message, "nonce is 1 byte long; expected 2 or 4.");
});

Deno.test("a broken should, or a waived must, still gives the value", () => {
  const bytes = fromHex("a2 0a4101 2001");
  equal(judge(Message, bytes).ok, false);
  const { ok, value } = judge(Message, bytes, { waive: ["t/1/nonce"] });
  deepEqual([ok, value], [true, { nonce: fromHex("01"), mode: "debug" }]);
});

Deno.test("secrets are masked and located, also where the message is damaged", () => {
  const bytes = Message.encode(message);
  const { text, secrets } = Message.annotate(bytes);
  deepEqual(secrets.map(({ offset, length }) => hex(bytes.subarray(offset, offset + length))), ["c0ffee"]);
  const shifted = Inner.annotate(fromHex("83 43c0ffee 01 02"));
  const printed = [
    text,
    Message.json(bytes),
    Message.fields(bytes, "m"),
    shifted,
    Message.annotate(bytes.subarray(0, -1)),
  ];
  ok(!JSON.stringify(printed).includes("c0ffee"));
  deepEqual(Message.annotate(bytes.subarray(0, -1)).secrets, [{ offset: 0, length: bytes.length - 1 }]);
});

Deno.test("the bytes as received are kept, and written back untouched", () => {
  const Outer = s.array({ body: s.embedded(s.received(Inner)) }).rule("t/1/whole");
  const { value } = judge(Outer, fromHex("81 43 811802"));
  deepEqual([value.body.value, hex(value.body.bytes)], [{ count: 2 }, "811802"]);
  equal(hex(Outer.encode(value)), "8143811802");
  equal(hex(Outer.encode({ body: Inner.prepare({ count: 2 }) })), "81428102");
});

Deno.test("an encoding orders the output and judges what is embedded", () => {
  const Pair = s.map({ b: s.required(2, s.int()), a: s.required(1, s.int()), rest: s.others() });
  const Outer = s.embedded(Pair).rule("t/1/whole").encoding({ sorted: "t/1/sorted" });
  const value = { a: 0, b: 0, rest: mapOf([0, "x"]) };
  equal(hex(Outer.encode(value)), "48a300617801000200");
  deepEqual(Outer.parse(Outer.encode(value)), value);
  deepEqual(judge(Outer, fromHex("45 a202000100")).found, ["t/1/sorted 1 @4"]);
  deepEqual(judge(Outer, fromHex("41 a2")).found, ["t/1/whole  @1"]);
});

Deno.test("a union is judged as the alternative whose literal matches", () => {
  const Union = s.union({
    ping: s.array({ type: s.literal(1) }, {}, { open: true }),
    data: s.array({ type: s.literal(2), a: s.text(), b: s.text() }).rule("t/1/part"),
  }).rule("t/1/whole");
  deepEqual(judge(Union, fromHex("83020000")).found, ["t/1/part a @2", "t/1/part b @3"]);
  deepEqual(Union.parse(Union.encode({ kind: "ping", value: { type: 1 } })), { kind: "ping", value: { type: 1 } });
});

Deno.test("recursion through choices and wrappings ends", () => {
  const Tree = s.lazy(() => s.choice(s.list(Tree), s.list(Tree), s.embedded(Tree), s.embedded(Tree))).rule("t/1/whole");
  equal(judge(Tree, odd.nested(60).bytes).ok, false);
  let bytes = fromHex("80");
  for (let i = 0; i < 200; i++) bytes = encodeCbor(bytes);
  ok(/limit of 16/.test(judge(Tree, bytes).rules.findings[0].message));
  ok(Tree.annotate(bytes).text.startsWith("<<"));
});

Deno.test("a schema with no rule says so at once", () => {
  throws(() => judge(s.int(), fromHex("00")), /needs a rule/);
});

Deno.test("JSON keeps repeated names, number types and byte offsets", () => {
  const { item, flaws } = readJson('{"é": 1.0, "\\u00e9": 18446744073709551615}');
  deepEqual(item.value.map(({ value }) => [value.type, value.value, value.offset]), [
    ["float", 1, 7],
    ["int", 2n ** 64n - 1n, 22],
  ]);
  deepEqual(flaws.map((f) => f.kind), ["duplicate-key"]);
  equal(readJson('"\\ud800"').flaws[0].kind, "utf8");
  equal(readJson("[".repeat(1e5)).error.kind, "limit");
});

Deno.test("JSON is accepted exactly when JSON.parse accepts it", async () => {
  const pieces = fc.array(fc.constantFrom(...'[]{},:"\\ \n01.e-+a', "true", "null", '"k"', "\ufeff")).map((p) =>
    p.join("")
  );
  await fc.assert(
    fc.property(fc.oneof(fc.json(), pieces), (text) => {
      const { item, flaws } = readJson(utf8(text));
      let expected;
      try {
        expected = JSON.stringify(JSON.parse(text));
      } catch { /* The reader has to refuse it too. */ }
      const whole = item && !flaws.some(({ kind }) => kind === "trailing");
      equal(
        whole ? JSON.stringify(JSON.parse(new TextDecoder().decode(encodeJson(valueOf(item))))) : undefined,
        expected,
      );
    }),
    { ...quick, numRuns: quick.numRuns * 5 },
  );
});
