import assert from "node:assert/strict";
import * as fc from "fast-check";
import { flip } from "../bytes.ts";
import { seededRandom } from "../random.ts";
import { quick } from "../test_support.ts";
import { issueOcsp, ocspStatus, parseOcsp, testHierarchy } from "./mod.ts";

const { root, intermediate, leaf } = testHierarchy({ random: seededRandom("ocsp") });
const [now, day] = [Date.UTC(2026, 0, 1), 86_400_000];
const staple = (changes, about = leaf) =>
  issueOcsp(intermediate, about.certificate, { thisUpdate: now - day, nextUpdate: now + day, ...changes });
const statusOf = (bytes) =>
  ocspStatus([parseOcsp(bytes)].filter(Boolean), leaf.certificate, intermediate.certificate, now).status;

Deno.test("OCSP: only a current response from the issuer about the certificate is good", () => {
  assert.equal(statusOf(staple()), "good");
  assert.equal(statusOf(staple({ revoked: true })), "revoked");
  assert.equal(statusOf(staple({ nextUpdate: now - 1000 })), "stale");
  assert.equal(statusOf(staple({ thisUpdate: now + day })), "stale");
  assert.equal(statusOf(staple({ signWith: leaf.key })), "forged");
  assert.equal(statusOf(staple({}, root)), "missing");
});

Deno.test("OCSP: no damage turns a revocation into a good status, or throws", async () => {
  const bytes = staple({ revoked: true });
  await fc.assert(
    fc.property(
      fc.nat(bytes.length - 1),
      fc.integer({ min: 1, max: 255 }),
      (at, mask) => statusOf(flip(bytes, at, mask)) !== "good",
    ),
    quick,
  );
});
