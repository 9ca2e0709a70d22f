import assert from "node:assert/strict";
import { keyFromSpki } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { writeDescriptor } from "../../../reference/dpe/descriptor.ts";
import { hpkeSeal } from "../../../reference/dpe/hpke.ts";
import { refuse } from "../../../reference/dpe/server/state.ts";
import { verdicts } from "../../engine/simulator_support.ts";
import { suite } from "./server/suite.ts";
import { on } from "./server/tampering.ts";

Deno.test("dpe.server: a limit of 0 is no limit", async () => {
  const own = {
    "name": "example.open",
    "max-message-size": 0,
    "max-context-handle-size": 0,
    "max-certificate-size": 0,
  };
  const unlimited = { form: (form) => ({ ...form, descriptor: writeDescriptor(own, form.profile) }) };
  const seen = await verdicts(suite, /profile\/consistent|handles\/unguessable|certificates\/chain/, unlimited);
  assert.deepEqual(seen, ["pass", "pass", "pass"]);
});

Deno.test("dpe.server: each test that has to guess what Sign takes is skipped", async () => {
  const unset = { variant: "narrow", settings: { toBeSigned: undefined } };
  const seen = await verdicts(suite, /profile\/commands|single-use|consumed|simulation\/sign/, undefined, unset);
  assert.deepEqual(seen, Array(4).fill("skipped"));
});

Deno.test("dpe.server: neither a refusal of every chain nor unreadable exported data passes", async () => {
  const noChain = on("CertifyKey", () => refuse());
  assert.deepEqual(await verdicts(suite, /chain-size/, noChain, { variant: "narrow" }), ["inconclusive"]);
  const opaque = on("ExportSession", ({ identity, psk }) => ({
    exported: hpkeSeal(keyFromSpki(identity), new Uint8Array(99).fill(0xff), seededRandom(1), { psk }),
  }));
  assert.deepEqual(await verdicts(suite, /withheld/, opaque), ["inconclusive"]);
});
