import assert from "node:assert/strict";
import * as fc from "fast-check";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { encryptTenant, readTenant, requirements, TenantField } from "./mod.ts";

const random = seededRandom("tenant");
const keys = Array.from({ length: 30 }, () => random.bytes(32));

Deno.test("an id of any length survives encryption, under any index and form of it", async () => {
  await fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 40 }),
      fc.integer({ min: 1, max: 30 }),
      fc.constantFrom("cbor", 1, 2, 4),
      (id, index, indexForm) => {
        const bytes = TenantField.encode(encryptTenant(id, keys[index - 1], index, random, indexForm));
        assert.deepEqual(readTenant(bytes, new Rules(requirements), { keys, indexForm }), id);
        assert.equal(readTenant(bytes, new Rules(requirements)), "encrypted");
      },
    ),
    quick,
  );
});

Deno.test("any bytes give a finding, never a crash", async () => {
  const blocks = fc.uint8Array({ minLength: 16, maxLength: 16 }).map((id) =>
    TenantField.encode({ id, salt: id.subarray(8), keyIndex: 1 })
  );
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), blocks), (bytes) => {
      const rules = new Rules(requirements);
      return readTenant(bytes, rules, { keys }) === undefined && rules.failed;
    }),
    quick,
  );
});
