import assert from "node:assert/strict";
import * as fc from "fast-check";
import { utf8 } from "../common/bytes.ts";
import { quick } from "../common/test_support.ts";
import { EXAMPLE_LIMITS, exampleFirmware } from "./example.ts";
import { buildFirmware, DESCRIPTORS, readHeader } from "./messages.ts";
import { firmwareVerifier } from "./verify.ts";

Deno.test("any descriptors come back as they were built, in both byte orders", async () => {
  const list = (layout) =>
    fc.array(fc.uint8Array({ minLength: layout.size, maxLength: layout.size }).map((bytes) => layout.decode(bytes)));
  const { processes, mailboxes, ipcs, libraries } = DESCRIPTORS;
  const groups = { processes, mailboxes, ipcs, libraries };
  const descriptors = fc.record(Object.fromEntries(Object.entries(groups).map(([name, of]) => [name, list(of)])));
  await fc.assert(
    fc.property(descriptors, fc.constantFrom("big", "little"), (given, order) => {
      const header = readHeader(buildFirmware({ ...exampleFirmware(order), ...given }), 8);
      assert.equal(header.order, order);
      for (const name in groups) assert.deepEqual(header[name], given[name]);
      assert.ok(header.offsets.libraries.every((offset) => offset % 4 === 0));
    }),
    quick,
  );
});

Deno.test("a damaged header gives a verdict, and one cut short fails", async () => {
  const good = buildFirmware(exampleFirmware());
  await fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(good.length - 1), fc.nat(255))), fc.nat(195), (changes, cut) => {
      const bytes = good.slice();
      for (const [at, byte] of changes) bytes[at] = byte;
      JSON.stringify([firmwareVerifier.verify({ bytes }, {}), firmwareVerifier.inspect({ bytes }, {})]);
      assert.equal(firmwareVerifier.verify({ bytes: good.subarray(0, cut) }, {}).verdict, "fail");
    }),
    quick,
  );
});

Deno.test("an assumed constant alone fails no firmware, and nothing passes until every limit is given", () => {
  const verdict = (firmware, platform, byteOrder) => {
    const extra = { platform: platform && utf8(JSON.stringify(platform)), byteOrder };
    return firmwareVerifier.verify({ bytes: buildFirmware(firmware) }, { extra }).verdict;
  };
  const [sound, small] = [exampleFirmware(), exampleFirmware()];
  small.processes[1].m_uSizeStack = 128;
  assert.deepEqual(
    [undefined, EXAMPLE_LIMITS, { ...EXAMPLE_LIMITS, minStack: 64 }].map((given) => verdict(small, given, "little")),
    ["inconclusive", "fail", "pass"],
  );
  for (const given of [undefined, {}, { ...EXAMPLE_LIMITS, regionSizeVd: undefined }]) {
    assert.equal(verdict(sound, given, "little"), "inconclusive");
  }
  assert.equal(verdict(sound, EXAMPLE_LIMITS), "inconclusive");
  assert.throws(() => verdict(sound, { minstack: 64 }), /has no "minstack"/);
  assert.throws(() => verdict(sound, { ipcIds: [1] }), /a first and a last/);
});
