import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { base64url, concat, hex, utf8 } from "../bytes.ts";
import { toPem } from "../crypto/pem.ts";
import { InputError } from "../errors.ts";
import { quick } from "../test_support.ts";
import { unwrap } from "./unwrap.ts";

const pairs = (bytes) => hex(bytes).match(/../g);
const rows = (bytes, width, line) =>
  Array.from(
    { length: Math.ceil(bytes.length / width) },
    (_, row) => line(bytes.subarray(row * width, (row + 1) * width), (row * width).toString(16).padStart(8, "0")),
  ).join("\n");
const characters = (bytes) => String.fromCharCode(...bytes.map((byte) => byte >= 32 && byte < 127 ? byte : 46));
const halves = (row) =>
  [row.subarray(0, 8), row.subarray(8)].map((half) => pairs(half)?.join(" ") ?? "").join("  ").padEnd(48);

const FORMS = {
  hex,
  "upper case with spaces": (bytes) => pairs(bytes).join(" ").toUpperCase(),
  colons: (bytes) => rows(bytes, 15, (row) => `    ${pairs(row).join(":")}:`),
  dashes: (bytes) => pairs(bytes).join("-"),
  "hex folded inside a byte": (bytes) => hex(bytes).replace(/.{1,31}/g, "$&\n"),
  "0x": (bytes) => `0x${hex(bytes)}`,
  "CBOR's notation": (bytes) => `h'${hex(bytes)}'`,
  "Python's escapes": (bytes) => `b'${pairs(bytes).map((pair) => `\\x${pair}`).join("")}'`,
  xxd: (bytes) =>
    rows(bytes, 16, (row, at) => `${at}: ${hex(row).match(/.{1,4}/g).join(" ").padEnd(39)}  ${characters(row)}`),
  "hexdump -C": (bytes) =>
    `${rows(bytes, 16, (row, at) => `${at}  ${halves(row)}  |${characters(row)}|`)}\n${
      bytes.length.toString(16).padStart(8, "0")
    }`,
  "C array": (bytes) =>
    `#include <stdint.h>\n/* 0x00 {0x1, 0x2} */\nconst uint8_t token[${bytes.length}] = {\n${
      rows(bytes, 12, (row) => `  ${[...row].map((byte) => `0x${byte.toString(16)},`).join(" ")} // row`)
    }\n};\nunsigned token_len = ${bytes.length};`,
  base64: (bytes) => bytes.toBase64().replace(/.{1,76}/g, "$&\n"),
  base64url,
  "PEM with text around it": (bytes) => `Subject: a voucher\n${toPem("OWNERSHIP VOUCHER", bytes)}Regards`,
  "a labelled line of a log": (bytes) => `Booting 1.2\n[12:00:01.5] token (${bytes.length} bytes): ${hex(bytes)}\ndone`,
  "a coloured log": (bytes) =>
    `I (12) boot: ready\nI (20) attest: token follows\n${
      rows(bytes, 16, (row) => `\x1b[0;32mI (21) attest: ${pairs(row).join(" ")}\x1b[0m`)
    }\nI (30) attest: done`,
  "a log with a dump and its characters": (bytes) =>
    `*** Booting ***\n[00:00:00.010,000] <inf> app: Token\n${
      rows(bytes, 16, (row) => `      ${halves(row)} |${characters(row)}`)
    }\nuart:~$`,
  "a log with addresses": (bytes) =>
    `dumping now\n${
      rows(bytes, 16, (row, at) => `[  1.25] ${at}: ${pairs(row).join(" ").padEnd(47)}  ${characters(row)}`)
    }\nthe end`,
};

const SAVINGS = [
  utf8,
  (text) => utf8(`\ufeff${text.replaceAll("\n", "\r\n")}\r\n\r\n`),
  (text) => Buffer.from(`\ufeff${text}\r\n`, "utf16le"),
  (text) => Buffer.from(text, "utf16le").swap16(),
];

/** It begins as a signed CBOR message does. Hex digits in the rest end up in the column of characters. */
const artefacts = fc.oneof(
  fc.uint8Array({ minLength: 16, maxLength: 90 }),
  fc.stringMatching(/^[a-f0-9 |]{16,60}$/).map(utf8),
)
  .map((rest) => concat([0xd2, 0x84], rest));

for (const [name, write] of Object.entries(FORMS)) {
  Deno.test(`bytes come back from ${name}, in any text encoding`, async () => {
    await fc.assert(
      fc.property(artefacts, fc.constantFrom(...SAVINGS), (bytes, save) => {
        assert.equal(hex(unwrap(save(write(bytes))).bytes), hex(bytes));
      }),
      quick,
    );
  });
}

Deno.test("binary content, and JSON that a signature may cover, stay as they are", async () => {
  await fc.assert(fc.property(artefacts, (bytes) => assert.deepEqual(unwrap(bytes).bytes, bytes)), quick);
  const json = ' {"a":\r\n 1}\r\n';
  assert.deepEqual(unwrap(utf8(json)).bytes, utf8(json));
  assert.deepEqual(unwrap(utf8("Bearer eyJh.bG\nci.c2ln\n")).bytes, utf8("eyJh.bGci.c2ln"));
});

Deno.test("a star in a dump stands for repeated lines", () => {
  const dump = `00000000  ${
    halves(new Uint8Array(16).fill(7))
  }  |................|\n*\n00000030  01 02  |..|\n00000032`;
  assert.deepEqual(unwrap(utf8(dump)).bytes, concat(new Uint8Array(48).fill(7), [1, 2]));
});

Deno.test("what is ambiguous or damaged is named, and not guessed at", () => {
  const bytes = Uint8Array.from({ length: 48 }, (_, index) => 200 + index);
  const cases = [
    [hex(bytes).slice(1), /do not come in pairs/],
    [FORMS.xxd(bytes).split("\n").toSpliced(1, 1).join("\n"), /addresses jump at 00000020/],
    ["0000000 84d2 a143 2601 58a0 0102 0304 0506 0708\n0000010", /16-bit words/],
    [
      `nonce: ${hex(bytes.subarray(0, 32))}\ntoken: ${hex(bytes)}`,
      /2 dumps \(32 bytes at line 1, 48 bytes at line 2\)/,
    ],
    [FORMS["C array"](bytes).repeat(2), /2 arrays/],
    [`${bytes.toBase64()}A`, /cut short/],
    [toPem("X", bytes).slice(0, -20), /no END line/],
    [`00000000  ${halves(bytes.subarray(0, 16))}\n*\n7ffffff0`, /over the limit/],
    ["ab cd ".repeat(1_000_000), /limit of 4194304 characters/],
    ['{"dir":"to-device","hex":""}\n'.repeat(200_001), /limit of 200000 lines/],
  ];
  for (const [text, message] of cases) assert.throws(() => unwrap(utf8(text)), message);
});

Deno.test("any text gives bytes or a clear error", async () => {
  const pieces = fc.constantFrom(
    "0x",
    "ab",
    "0",
    " ",
    "  ",
    "\n",
    ":",
    "*",
    "|",
    "{",
    "}",
    ",",
    "00000010",
    "=",
    "-----BEGIN ",
    "/*",
    '"dir":',
  );
  await fc.assert(
    fc.property(fc.array(pieces, { maxLength: 60 }), (parts) => {
      try {
        assert.ok(unwrap(utf8(parts.join(""))).bytes instanceof Uint8Array);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }),
    quick,
  );
});
