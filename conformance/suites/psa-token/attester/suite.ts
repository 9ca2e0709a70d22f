import { hex } from "../../../../reference/common/bytes.ts";
import { beginsToken } from "../../../../reference/common/input/console.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { framerFor } from "../../../../reference/eat/attester_binding.ts";
import { lifecycleOf } from "../../../../reference/psa-token/claims.ts";
import { annotateToken } from "../../../../reference/psa-token/print.ts";
import { EDITIONS, requirements } from "../../../../reference/psa-token/requirements.ts";
import { readToken } from "../../../../reference/psa-token/token.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { annotatorOf } from "../../eat/common/challenger.ts";
import { tests as claims } from "./claims.ts";
import { tests as device } from "./device.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { type Attester, settings } from "./shape.ts";
import { simulate } from "./simulator.ts";
import { tests as software } from "./software.ts";
import { tests as token } from "./token.ts";

export const suite: Suite = defineSuite<Attester>({
  name: "psa.attester",
  title: "PSA attester",
  role: "attester",
  device: "server",
  link: "stream",
  transports: ["serial", "tcp", "exec", "exec-pty", "http", "udp"],
  catalogue: requirements,
  editions: EDITIONS,
  evidence: {
    kind: "recordings",
    text: "Its judges agree with tokens from TF-M, Zephyr, Veraison and the specification. The binding is Assay's own.",
  },
  settings,
  hooks: {
    debug: "Opens or closes debug access to the secured device, as $ASSAY_STATE says: on or off.",
    image: "Prints the bytes that are measured for the component $ASSAY_INDEX (from 0), of the type $ASSAY_TYPE.",
    stranger: "Sends the challenge $ASSAY_CHALLENGE (hex) as a party that the device does not trust, prints the " +
      "answer or says that none came, and ends with status 0.",
  },
  // A small processor takes seconds over an ECDSA signature.
  timeout: 5000,

  async identify(session) {
    const bytes = await new Driver(session).resynchronise(session.entropy.bytes(32));
    if (!bytes || !beginsToken(bytes)) {
      return session.inconclusive(
        "The device answers a challenge with no token. Check the settings framing and request.",
      );
    }
    const { claims, payload, edition, message } = readToken(bytes, new Rules(requirements));
    const identity = Object.entries({
      "instance id": claims.instanceId && hex(claims.instanceId),
      "implementation id": claims.implementationId && hex(claims.implementationId),
      "lifecycle": claims.lifecycle === undefined ? undefined : lifecycleOf(claims.lifecycle),
      "software": claims.components?.map(({ type, version }) => [type, version].join(" ").trim()).join(", "),
      "protection": message?.type,
    }).filter((entry): entry is [string, string] => !!entry[1]);
    return {
      identity: Object.fromEntries(identity),
      facts: undefined,
      edition: payload && edition,
    };
  },
  tools: (session) => ({ attester: new Driver(session) }),
  annotator: () => annotatorOf(beginsToken, annotateToken),
  tests: [...token, ...claims, ...device, ...software],
  traffic: { kind: "psa", framer: ({ framing }) => framerFor(framing) },

  simulate,
  variants: [
    { name: "console" },
    { name: "binary", editions: ["draft-22"] },
    { name: "x5chain", editions: ["draft-22"] },
    // Draft-22 advises against MACs, so there this device would get a warning.
    { name: "mac", editions: ["2.0.0"] },
  ],
  faults,
});
