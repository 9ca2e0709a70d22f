import assert from "node:assert/strict";
import * as fc from "fast-check";
import { utf8 } from "../common/bytes.ts";
import { quick } from "../common/test_support.ts";
import { exampleFirmware } from "./example.ts";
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

Deno.test("an assumed constant alone fails no firmware", () => {
  const firmware = exampleFirmware();
  firmware.processes[1].m_uSizeStack = 128;
  const verdict = (platform) =>
    firmwareVerifier.verify({ bytes: buildFirmware(firmware) }, { extra: { platform: platform && utf8(platform) } })
      .verdict;
  assert.deepEqual([undefined, "{}", '{"minStack": 64}'].map(verdict), ["inconclusive", "fail", "pass"]);
  assert.throws(() => verdict('{"minstack": 64}'), /has no "minstack"/);
});
