import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { Decoder } from "cbor-x";
import * as fc from "fast-check";
import { concat, fromHex, hex } from "../bytes.ts";
import { quick, Vectors } from "../test_support.ts";
import * as cbor from "./mod.ts";

const verify = (bytes, extra) => cbor.cborVerifier.verify({ bytes }, { extra });
const broken = (text, extra) => verify(fromHex(text), extra).findings.map((f) => `${f.requirement}@${f.offset}`);

const vectors = new Vectors("cbor");
vectors.test("each file gets its verdict, notation and preferred form", () => {
  for (const row of vectors.index) {
    const bytes = vectors.bytes(row.file);
    const { verdict, findings } = verify(bytes);
    if (row.expect === "invalid") {
      equal(verdict, "fail", row.file);
      // Two truncated strings declare more than the size limit, which is the first thing wrong with them.
      const huge = /^[57][ab][7f]fff/.test(hex(bytes));
      deepEqual(findings.map((f) => f.requirement), [huge ? "cbor/10/limits" : "cbor/3/well-formed"], row.file);
      continue;
    }
    equal(verdict, "pass", row.file);
    const { item, flaws } = cbor.readCbor(bytes);
    equal(cbor.diagnostic(item), row.values.diagnostic);
    equal(flaws.length === 0, row.values.preferred_definite_encoding, row.file);
    if (flaws.length === 0) equal(hex(cbor.encodeCbor(cbor.valueOf(item))), hex(bytes));
  }
});

Deno.test("equal keys are found however they are written, and unlike keys are not", () => {
  deepEqual(broken("a2 0100 180100"), ["cbor/5.3.1/unique-keys@3"]);
  deepEqual(broken("a2 616100 7f6161ff00"), ["cbor/5.3.1/unique-keys@4"]);
  deepEqual(broken("a2 a20100020000 a20200010000"), ["cbor/5.3.1/unique-keys@7"]);
  deepEqual(broken("a5 0100 613100 f93c0000 413100 e100"), []);
  const many = cbor.odd.entries([...Array(40).keys(), 7].map((key) => [key, 0]));
  equal(verify(many.bytes).verdict, "fail");
});

Deno.test("text, trailing bytes and tag content are judged", () => {
  deepEqual(broken("82 00 62c328"), ["cbor/5.3.1/utf8@2"]);
  deepEqual(broken("7f 61c3 61bc ff"), ["cbor/5.3.1/utf8@1", "cbor/5.3.1/utf8@3"]);
  deepEqual(broken("00 00"), ["cbor/3/one-item@1"]);
  deepEqual(broken("00 00", { sequence: true }), []);
  deepEqual(broken("81 c1 60"), ["cbor/5.3.2/tag-content@1"]);
});

Deno.test("the two key orders differ", () => {
  const map = new Map([[-1, 0], [256, 0], [10, 0]]);
  const [bytewise, lengthFirst] = ["bytewise", "length-first"].map((order) => hex(cbor.encodeCbor(map, order)));
  equal(bytewise, "a30a00190100002000");
  equal(lengthFirst, "a30a00200019010000");
  deepEqual(broken(bytewise, { encoding: "deterministic" }), []);
  deepEqual(broken(bytewise, { encoding: "length-first" }), ["cbor/4.2.1/sorted@7"]);
  deepEqual(broken(lengthFirst, { encoding: "deterministic" }), ["cbor/4.2.1/sorted@5"]);
  throws(() => broken("00", { encoding: "tidy" }), /one of any/);
});

Deno.test("limits are met at the head that passes them", () => {
  const stop = (bytes, limits) => {
    const { kind, offset } = cbor.readCbor(bytes, limits).error;
    return `${kind}@${offset}`;
  };
  ok(cbor.readCbor(cbor.odd.nested(64).bytes).item);
  equal(stop(cbor.odd.nested(1_000_000).bytes), "limit@64");
  equal(stop(new Uint8Array(1000).fill(0xc6)), "limit@64");
  for (const head of ["5b", "7b", "9b", "bb"]) equal(stop(fromHex(`${head}ffffffffffffffff00`)), "limit@0");
  equal(stop(fromHex("9f000000ff"), { items: 3 }), "limit@3");
  equal(stop(fromHex("43000000"), { bytes: 3 }), "limit@0");
});

Deno.test("odd forms are written as asked", () => {
  const { odd } = cbor;
  const value = [odd.longHead(1), odd.longHead("a", 4), odd.indefinite([1]), odd.indefinite("a"), new cbor.Float(1, 8)];
  equal(hex(cbor.encodeCbor(value)), "8518017a00000001619f01ff7f6161fffb3ff0000000000000");
  equal(hex(cbor.encodeCbor(odd.allLongHeads(cbor.itemOf(new Map([[1, [true]]]))))), "b80118019801f5");
});

Deno.test("an embedded item counts offsets in the outer bytes, and ends with its holder", () => {
  const [holder] = cbor.readCbor(fromHex("82 42 8201 02")).item.value;
  equal(cbor.readEmbedded(holder).error.offset, 2);
});

Deno.test("inspect shows what came before an error", () => {
  const fields = cbor.cborVerifier.inspect({ bytes: fromHex("83 01 02 1c") }, {});
  deepEqual(fields.map(({ name, children }) => [name, children?.length]), [["item", 2], ["error", undefined]]);
});

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.double(), fc.boolean(), fc.constant(null)),
    fc.string({ unit: "binary", maxLength: 300, size: "medium" }),
    fc.uint8Array({ maxLength: 300, size: "medium" }),
    fc.array(tie("value")),
    fc.array(fc.tuple(fc.oneof(fc.integer(), fc.string()), tie("value"))).map((entries) => new Map(entries)),
  ),
}));
const oracle = new Decoder({ mapsAsObjects: false, useRecords: false });
const loosely = (v) =>
  v instanceof Map
    ? [...v].map(loosely)
    : Array.isArray(v)
    ? v.map(loosely)
    : v instanceof Uint8Array
    ? hex(v)
    : v instanceof cbor.Float
    ? v.value
    : typeof v === "bigint"
    ? Number(v)
    : v;

Deno.test("any value is written in preferred form, and read back as cbor-x reads it", async () => {
  await fc.assert(
    fc.property(value, (original) => {
      const bytes = cbor.encodeCbor(original);
      const { item, flaws } = cbor.readCbor(bytes);
      deepEqual(flaws, []);
      deepEqual(loosely(cbor.valueOf(item)), loosely(original));
      deepEqual(loosely(oracle.decode(bytes)), loosely(original));
      equal(verify(cbor.encodeCbor(original, "bytewise"), { encoding: "deterministic" }).verdict, "pass");
    }),
    quick,
  );
});

Deno.test("integers keep all 64 bits", async () => {
  await fc.assert(
    fc.property(fc.bigInt(-(2n ** 64n), 2n ** 64n - 1n), (n) => {
      equal(cbor.itemOf(n).value, Number.isSafeInteger(Number(n)) ? Number(n) : n);
    }),
    { ...quick, examples: [[2n ** 53n], [-(2n ** 53n)], [1n - 2n ** 53n], [-(2n ** 32n)], [2n ** 32n]] },
  );
});

Deno.test("the framer waits for a whole item and takes no more", async () => {
  const framer = cbor.cborFramer();
  await fc.assert(
    fc.property(value, fc.nat(), (original, cut) => {
      const bytes = cbor.encodeCbor(original);
      equal(framer(concat(bytes, [0x1c])), bytes.length);
      if (cut % bytes.length > 0) equal(framer(bytes.subarray(0, cut % bytes.length)), 0);
    }),
    quick,
  );
  equal(framer(fromHex("5b7fffffffffffffff")), 9);
});

Deno.test("any bytes get a verdict and a decoding", async () => {
  const damaged = fc.tuple(value, fc.nat(), fc.nat(255)).map(([original, at, byte]) => {
    const bytes = cbor.encodeCbor(original);
    return bytes.with(at % bytes.length, byte);
  });
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), damaged), (bytes) => {
      const result = verify(bytes, { encoding: "deterministic" });
      equal(result.verdict === "fail", result.findings.length > 0);
      JSON.stringify(result);
      ok(cbor.cborVerifier.inspect({ bytes }, {}).length > 0);
    }),
    quick,
  );
});
