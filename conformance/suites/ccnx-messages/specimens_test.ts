import assert from "node:assert/strict";
import { allRequirements } from "../../../reference/ccnx-messages/requirements.ts";
import { ccnxVerifier } from "../../../reference/ccnx-messages/verify.ts";
import { makeSpecimen } from "../../engine/specimens.ts";
import { specimens } from "./specimens.ts";

Deno.test("CCNx: each must of a consumer or a producer, which have no suite, fails a recording", async () => {
  const failed = new Set();
  for (const specimen of specimens.filter(({ breaks }) => breaks)) {
    const { artefact: { bytes, transcript = [{ dir: "from-device", bytes }] }, options } = await makeSpecimen(specimen);
    const { verdict, findings } = ccnxVerifier.verify({ bytes, transcript }, options);
    if (verdict === "fail") findings.forEach(({ requirement }) => failed.add(requirement));
  }
  const unjudged = [...allRequirements.values()].filter(({ id, level, roles, untestable }) =>
    level === "must" && !untestable && roles.some((role) => role !== "forwarder") && !failed.has(id)
  );
  assert.deepEqual(unjudged.map(({ id }) => id), []);
});
