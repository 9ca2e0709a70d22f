import { hex } from "../../../../reference/common/bytes.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { framerFor } from "../../../../reference/eat/attester_binding.ts";
import { beginsResponse } from "../../../../reference/gp-entity-attestation/messages.ts";
import { coreOf, endorsementsOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import { annotateMessage } from "../../../../reference/gp-entity-attestation/print.ts";
import { type Edition, EDITIONS } from "../../../../reference/gp-entity-attestation/editions.ts";
import { requirements } from "../../../../reference/gp-entity-attestation/requirements.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { annotatorOf } from "../../eat/common/challenger.ts";
import { tests as claims } from "./claims.ts";
import { claimKeysOf, Driver } from "./driver.ts";
import { tests as entity } from "./entity.ts";
import { tests as exchange } from "./exchange.ts";
import { faults } from "./faults.ts";
import { tests as refusal } from "./refusal.ts";
import { tests as request } from "./request.ts";
import { type Attester, settings } from "./shape.ts";
import { simulate, VARIANTS } from "./simulator.ts";

export const suite: Suite = defineSuite<Attester>({
  name: "gp-eap.attester",
  title: "GlobalPlatform Entity Attestation Service",
  role: "service",
  device: "server",
  link: "stream",
  transports: ["tcp", "serial", "exec", "exec-pty", "http", "udp"],
  catalogue: requirements,
  editions: EDITIONS,
  evidence: {
    kind: "single layers",
    text: "Its judges agree with the parcels and prompts in the specification, and its COSE with two independent " +
      "libraries. No other implementation of the protocol is known. The binding is Assay's own.",
  },
  settings,
  hooks: {
    debug: "Turns a debug facility of the entity on or off, as $ASSAY_STATE says.",
    factoryReset: "Takes the entity through a factory reset, or another event of its life cycle.",
  },
  timeout: 5000,

  async identify(session, chosen) {
    const service = new Driver(session);
    const response = await service.resynchronise();
    if (!response || !beginsResponse(response)) {
      return session.inconclusive(
        "The device answers a request with no response. Check the settings framing and request.",
      );
    }
    // The older claim keys are taken only where they make more sense of the claims.
    const [{ edition, parcel }] = (chosen ? [chosen as Edition] : EDITIONS).map((edition) => {
      const rules = new Rules(requirements);
      const { parcel } = service.judge(response, { edition }, rules);
      return { edition, parcel, faults: rules.findings.length };
    }).toSorted((a, b) => a.faults - b.faults);
    const { iss, ueid, swname } = parcel ? coreOf(parcel).claims : {};
    const endorsement = parcel && endorsementsOf(parcel).flatMap(({ message }) => message?.type ?? []).join(", ");
    const identity = Object.entries({
      issuer: iss,
      ueid: ueid && hex(ueid),
      software: swname,
      endorsement: endorsement || "none",
    })
      .filter((entry): entry is [string, string] => !!entry[1]);
    return { identity: Object.fromEntries(identity), facts: undefined, edition };
  },
  tools: (session) => ({ service: new Driver(session) }),
  annotator({ settings, edition }) {
    const options = { claimKeys: claimKeysOf(settings), edition: edition as Edition };
    // A binary request is described too, since its justification is a secret.
    const begins = (bytes: Uint8Array): boolean => beginsResponse(bytes) || hex(bytes.subarray(0, 3)) === "d9ea60";
    return annotatorOf(beginsResponse, (bytes) => annotateMessage(bytes, options), begins);
  },
  tests: [...exchange, ...refusal, ...request, ...claims, ...entity],
  traffic: { kind: "gp-eap", framer: ({ framing }) => framerFor(framing) },

  simulate,
  variants: VARIANTS.map((name, index) => ({ name, editions: index > 0 ? [EDITIONS[0]] : EDITIONS })),
  faults,
});
