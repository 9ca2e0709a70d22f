import { deepEqual } from "node:assert/strict";
import { KEYS } from "../../../reference/eat/editions.ts";
import { Service } from "../../../reference/gp-entity-attestation/service.ts";
import { runSuite } from "../../engine/run.ts";
import { suite } from "./attester/suite.ts";

Deno.test("gp-eap.attester does not pass a service that hides its debug state while debug is on", async () => {
  const { dbgstat } = KEYS["draft-27"];
  const tamper = ({ options, environment }) => (request) => {
    const claims = new Map([...options.claims].filter(([key, value]) => key !== dbgstat || value !== 0));
    return [new Service({ ...options, claims }, environment).respond(request)];
  };
  const hiding = { ...suite, simulate: (options) => suite.simulate({ ...options, tamper }) };
  const { tests } = await runSuite(hiding, { target: "sim:" }, { only: ["entity/debug"] });
  deepEqual(tests.filter(({ id }) => id.endsWith("/debug")).map(({ verdict }) => verdict), ["inconclusive"]);
});
