import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concatAll, fromHex, hex } from "../common/bytes.ts";
import { quick } from "../common/test_support.ts";
import { annotate } from "./print.ts";
import { DEFAULT_BINDING, MAX_FRAME } from "./binding.ts";
import { EDITIONS } from "./editions.ts";
import { about, decodeFrame, withHeader } from "./frame.ts";
import { decodeHdlc, encodeHdlc } from "./hdlc.ts";
import { Ncp } from "./ncp/ncp.ts";
import { MAX_PACKED, pack, parseSignature, unpack } from "./packing.ts";
import { PROPERTIES } from "./properties.ts";
import { decodeSpi, encodeSpi } from "./spi.ts";
import { environment } from "./test_support.ts";
import { spinelVerifier } from "./verify.ts";

const bytes = (minLength, maxLength = minLength) => fc.uint8Array({ minLength, maxLength });
const integer = (min, max) => fc.integer({ min, max });

const PRIMITIVES = {
  b: fc.boolean(),
  C: integer(0, 255),
  c: integer(-128, 127),
  S: integer(0, 65535),
  s: integer(-32768, 32767),
  L: integer(0, 2 ** 32 - 1),
  l: fc.integer(),
  X: fc.bigInt(0n, 2n ** 64n - 1n),
  i: integer(0, MAX_PACKED),
  6: bytes(16),
  E: bytes(8),
  e: bytes(6),
  D: bytes(0, 20),
  d: bytes(0, 20),
  U: fc.string({ unit: "grapheme" }),
};

function valueOf({ letter, members }) {
  const fields = fc.tuple(...members.map(valueOf));
  if (letter === "A") return fc.array(members.length === 1 ? valueOf(members[0]) : fields, { maxLength: 4 });
  return letter === "t" ? fields : PRIMITIVES[letter];
}

/** Real commands and property ids before arbitrary bytes, so that the decoders are reached. */
const anyFrame = fc.oneof(
  bytes(1, 40),
  fc.tuple(integer(0, 23), bytes(0, 40)).map(([id, rest]) => withHeader([id, ...rest], { tid: 1 })),
  fc.tuple(
    fc.constantFrom("GET", "SET", "INSERT", "REMOVE", "IS", "INSERTED"),
    fc.constantFrom(...PROPERTIES),
    bytes(0, 40),
  )
    .map(([name, { id }, value]) => withHeader(about(name, id, value), { tid: 1 })),
);

Deno.test("every layout of both editions survives packing", async () => {
  const layouts = Object.values(EDITIONS).flatMap(({ properties }) => [...properties.values()]);
  for (const signature of new Set([...layouts.map((layout) => layout.signature), "slet(e)A(6E)"])) {
    const values = fc.tuple(...parseSignature(signature).map(valueOf));
    const roundTrip = (given) => assert.deepEqual(unpack(signature, pack(signature, given)).values, given);
    await fc.assert(fc.property(values, roundTrip), { ...quick, numRuns: quick.numRuns / 10 });
  }
});

Deno.test("illegal signatures and values that do not fit are refused", () => {
  for (const signature of ["CLLDU", "A(C)C", "t(C", "C)", "Z"]) assert.throws(() => pack(signature, []), SyntaxError);
  for (
    const [letter, value] of [["C", 256], ["c", -129], ["i", MAX_PACKED + 1], ["E", new Uint8Array(7)], ["U", "\0"]]
  ) {
    assert.throws(() => pack(letter, [value]), RangeError);
  }
});

Deno.test("HDLC-Lite survives a round trip with either checksum", async () => {
  assert.equal(hex(encodeHdlc(fromHex("8001"))), "7e800102927e");
  assert.equal(hex(encodeHdlc(fromHex("8001"), "kermit")), "7e8001459d7e");
  await fc.assert(
    fc.property(bytes(1, 60), fc.constantFrom("x25", "kermit"), (frame, fcs) => {
      const decoded = decodeHdlc(encodeHdlc(frame, fcs));
      assert.deepEqual([decoded.frame, decoded.fcs, decoded.bare], [frame, fcs, []]);
    }),
    quick,
  );
});

Deno.test("an SPI frame survives a round trip", async () => {
  const frames = fc.record({ reset: fc.boolean(), ccf: fc.boolean(), recvLen: integer(0, 65535), data: bytes(1, 60) });
  await fc.assert(
    fc.property(frames, (frame) => {
      const decoded = decodeSpi(encodeSpi({ ...frame, crc: true }, DEFAULT_BINDING), DEFAULT_BINDING);
      assert.deepEqual(decoded, { ...decoded, ...frame, crcGood: true });
    }),
    quick,
  );
});

Deno.test("any frames get a verdict, a decoding and an annotation", async () => {
  const wires = fc.array(fc.oneof(anyFrame, anyFrame.map((frame) => encodeHdlc(frame))), { maxLength: 6 });
  const framings = fc.constantFrom(undefined, "hdlc", "spi", "bare");
  await fc.assert(
    fc.asyncProperty(wires, framings, async (pieces, framing) => {
      const transcript = pieces.map((bytes, index) => ({ dir: index % 2 ? "from-device" : "to-device", bytes }));
      for (const artefact of [{ bytes: concatAll(pieces) }, { bytes: new Uint8Array(0), transcript }]) {
        const options = { side: "both", extra: { framing } };
        assert.match((await spinelVerifier.verify(artefact, options)).verdict, /pass|fail|inconclusive/);
        assert.ok(Array.isArray(await spinelVerifier.inspect(artefact, options)));
      }
      for (const wire of pieces) {
        const { secrets } = annotate(wire, EDITIONS["openthread-4.3"], {
          ...DEFAULT_BINDING,
          framing: framing ?? "hdlc",
        });
        assert.ok(secrets.every(({ offset, length }) => offset >= 0 && offset + length <= wire.length));
      }
    }),
    quick,
  );
});

Deno.test("the NCP meets any frames with well-formed ones", async () => {
  await fc.assert(
    fc.property(
      fc.array(anyFrame, { minLength: 10 }),
      fc.constantFrom(...Object.values(EDITIONS)),
      (frames, edition) => {
        const send = (frame) => {
          assert.ok(frame.length <= MAX_FRAME);
          assert.deepEqual(decodeFrame(frame, edition).content.flaws, []);
        };
        const ncp = new Ncp(environment(), { send }, { edition: edition.name });
        for (const frame of frames) ncp.receive(frame);
        ncp.stop();
      },
    ),
    quick,
  );
});
