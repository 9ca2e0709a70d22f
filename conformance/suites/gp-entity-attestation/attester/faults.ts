import { concat } from "../../../../reference/common/bytes.ts";
import { readCbor } from "../../../../reference/common/cbor/mod.ts";
import type { Claims } from "../../../../reference/gp-entity-attestation/claims.ts";
import { SPEC } from "../../../../reference/gp-entity-attestation/definitions.ts";
import type { ClaimMap } from "../../../../reference/gp-entity-attestation/prompts.ts";
import { Service } from "../../../../reference/gp-entity-attestation/service.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { slug } from "../../eat/common/edits.ts";
import { WRONG_BUNDLES, WRONG_CLAIMS, WRONG_CONFIGURED, WRONG_FORMS } from "../wrong.ts";
import type { Attester, Simulated } from "./shape.ts";

const { waive, tamper } = faultMakers<Attester>();

type Respond = (request: Uint8Array, service: Service, simulated: Simulated) => Uint8Array | Uint8Array[];

function responding(respond: Respond): Attester["tamper"] {
  return (simulated) => {
    const service = new Service(simulated.options, simulated.environment);
    return (request) => [respond(request, service, simulated)].flat();
  };
}

/** Answers the requests that are rightly accepted in its own way. */
function answering(
  answer: (request: Claims, service: Service, simulated: Simulated) => Uint8Array,
): Attester["tamper"] {
  return responding((bytes, service, simulated) => {
    const request = service.accept(bytes);
    return request ? answer(request, service, simulated) : service.respond(bytes);
  });
}

function changing(change: (claims: ClaimMap, request: Claims, simulated: Simulated) => ClaimMap): Attester["tamper"] {
  return answering((request, service, simulated) =>
    service.send(change(service.evidence(request), request, simulated), 0)
  );
}

export const faults: Fault<Attester>[] = [
  ...[...WRONG_FORMS, ...WRONG_BUNDLES, ...WRONG_CONFIGURED, ...WRONG_CLAIMS].map(({ what, breaks, make }) =>
    tamper(
      slug(what),
      breaks,
      `sends a response with ${what}`,
      answering((request, service, { keyring }) => make(service.evidence(request), keyring)),
    )
  ),
  waive(`${SPEC}/5.2/unknown-tag`),
  waive(`${SPEC}/5.2/bad-signature`),
  waive(`${SPEC}/5.2/bad-mac`),
  waive(`${SPEC}/5.2/bad-ciphertext`),
  waive(`${SPEC}/5.3.1/nonce-echo`),
  waive(`${SPEC}/5.3.2/context-echo`),
  waive(`${SPEC}/5.3.3/not-echoed`),
  waive(`${SPEC}/5.3.4/included`),
  waive(`${SPEC}/5.3.5/omitted`),
  tamper(
    "refuses-all",
    `${SPEC}/5.2/succeeds`,
    "refuses every request",
    responding((_, service) => service.send(new Map(), -3)),
  ),
  tamper(
    "answers-twice",
    `${SPEC}/4.6/one-response`,
    "sends each response twice",
    responding((request, service) => {
      const response = service.respond(request);
      return [response, response];
    }),
  ),
  tamper(
    "claims-with-error",
    `${SPEC}/5.2/empty-parcel`,
    "sends its claims along with an error",
    responding((request, service) =>
      service.accept(request) ? service.respond(request) : service.send(service.evidence({}), -3)
    ),
  ),
  tamper(
    "preferred-only",
    `${SPEC}/4.4/any-serialization`,
    "refuses long heads",
    responding((request, service) =>
      readCbor(request).flaws.length > 0 ? service.send(new Map(), -3) : service.respond(request)
    ),
  ),
  tamper(
    "copies-claims",
    `${SPEC}/5.3/ignores-others`,
    "copies a request's claims",
    changing((claims, { others = [] }) => new Map([...claims, ...others])),
  ),
  tamper(
    "empty-means-none",
    `${SPEC}/6.1.2.2/empty-means-all`,
    "takes no subclaims for none",
    answering((request, service) => {
      const named = request.gp_important?.filter((prompt) =>
        typeof prompt !== "object" || prompt instanceof Map || prompt.subclaims.length > 0
      );
      return service.send(service.evidence({ ...request, gp_important: named }), 0);
    }),
  ),
  tamper(
    "changing-ueid",
    "eat/4.2.1.1/permanent",
    "makes a UEID for each response",
    changing((claims, _, { environment }) => claims.set(256, concat([1], environment.random.bytes(16)))),
  ),
];
