import assert from "node:assert/strict";
import * as fc from "fast-check";
import { utf8 } from "../common/bytes.ts";
import { systemClock } from "../common/clock.ts";
import { combine } from "../common/catalogue.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { EXAMPLE_PART, testPki, uuidOf } from "../gp-ofl/pki.ts";
import { requirements as oflRequirements } from "../gp-ofl/requirements.ts";
import { damaged, valuesOf, workshop } from "../gp-ofl/test_support.ts";
import { readMessage } from "./judge.ts";
import { Int4Message } from "./messages.ts";
import { requirements } from "./requirements.ts";
import { DeliveryServer } from "./server.ts";
import { idsVerifier } from "./verify.ts";
import { DEFAULT_INT4_READINGS, encodeMessage, request } from "./wire.ts";

Deno.test("every message comes back from DER and from both codings of JSON", async () => {
  await fc.assert(
    fc.property(valuesOf(Int4Message), (message) => {
      for (const fixed of ["hex", "base64"]) {
        assert.deepEqual(readMessage(encodeMessage(message, "json", fixed)), message);
      }
      const der = encodeMessage(message, "der");
      assert.deepEqual(encodeMessage(readMessage(der), "der"), der);
    }),
    quick,
  );
});

Deno.test("any bytes get a verdict from the verifier, and an answer from the server", async () => {
  const [{ server: keys, issuer }, part] = [testPki(), uuidOf(EXAMPLE_PART)];
  const env = {
    clock: systemClock,
    random: seededRandom("server"),
    rules: new Rules(combine(requirements, oflRequirements)),
  };
  const server = new DeliveryServer({ keys, issuers: [issuer.certificate], partNumbers: [part] }, env);
  const asked = {
    getImageRequest: { aVersionOFL: Uint8Array.of(2, 0), aTreCredentialsParameter: workshop().credentials() },
  };
  const { bytes, http } = request(asked, "der", part, DEFAULT_INT4_READINGS);
  const anyMessage = fc.tuple(valuesOf(Int4Message), fc.constantFrom("der", "json")).chain((pair) =>
    damaged(encodeMessage(...pair))
  );
  const anyJson = fc.jsonValue().map((value) =>
    utf8(JSON.stringify({ "i4:getImageResponse": { "i4:aStatus": 0, "i4:aResult": value } }))
  );
  await fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), damaged(bytes), anyMessage, anyJson), (bytes) => {
      JSON.stringify([idsVerifier.verify({ bytes }, {}), idsVerifier.inspect({ bytes }, {})]);
      assert.ok([200, 204, 400].includes(server.handle({ bytes, http }).http.status));
    }),
    quick,
  );
});

Deno.test("a JSON result with both alternatives, as the text prints it, is read as its image", () => {
  const id = new Uint8Array(16);
  const names = { aFirmwareID: id, aImageOwnerID: id, aFirmwareFamilyID: id, aImageSessionID: id };
  const aBoundImage = { ...names, aNumberSegment: 0, aFirmwareSize: 0, aDoOperateParameter: id };
  const both = encodeMessage(
    { getImageResponse: { aStatus: 0, aResult: { aBoundImage, aImageSessionID: id } } },
    "json",
  );
  assert.deepEqual(readMessage(both).getImageResponse.aResult, { aBoundImage });
});
