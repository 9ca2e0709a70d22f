import { TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { quiet } from "../../../../reference/teep-protocol/judge_bytes.ts";
import { SUITES } from "../../../../reference/teep-protocol/messages.ts";
import { EDITIONS } from "../../../../reference/teep-protocol/requirements.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../engine/mod.ts";
import { tlsOptions } from "../../../engine/tls_settings.ts";
import { RUN_HOOK } from "../../tee/common.ts";
import { Relay } from "../../tee/relay.ts";
import { BOTH_SUITES, definition } from "../common.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as query } from "./query.ts";
import { type AgentShape, settings } from "./shape.ts";
import { simulate } from "./simulator.ts";
import { tests as update } from "./update.ts";
import { tests as wrapper } from "./wrapper.ts";

/** Nothing in a message names its edition, so each edition and suite is tried until a QueryRequest is answered. */
async function identify(session: Session<AgentShape>, chosen?: string): Promise<Identification<AgentShape>> {
  const relay = new Relay(session, TEEP_TYPE);
  for (const edition of new Set([session.edition, ...EDITIONS])) {
    for (const suite of BOTH_SUITES) {
      const agent = new Driver({ ...session, edition, rules: quiet() }, suite, relay);
      const reply = await agent.send(agent.queryRequest());
      // An agent of another edition may take the token for an option that it does not know.
      if (reply?.type !== "QueryResponse" || (!reply.token && edition !== (chosen ?? EDITIONS.at(-1)))) continue;
      if (chosen && edition !== chosen) {
        session.inconclusive(`It answers in ${edition} and not ${chosen}. Try --edition ${edition}.`);
      }
      const client = relay.requests[0].http?.headers?.["user-agent"];
      const name = suite === SUITES.p256 ? "P-256" : "Ed25519";
      return { identity: { ...client && { broker: client }, cipherSuite: name }, facts: { suite }, edition };
    }
  }
  return session.inconclusive("It answers no QueryRequest. Load the TAM keys that `assay tee-roots` writes.");
}

export const suite: Suite = defineSuite<AgentShape>({
  ...definition,
  name: "teep.agent",
  title: "a TEEP agent with its broker",
  role: "agent",
  device: "client",
  settings,
  linkOptions: tlsOptions,
  traffic: { kind: "teep", deviceIs: "client" },
  hooks: {
    run: RUN_HOOK,
    request: "Calls RequestTA for $ASSAY_COMPONENT, whose parts are in hex between slashes. It opens no session.",
    unrequest: "Calls UnrequestTA likewise.",
    anchor: "Makes the agent trust, besides its others, the TAM whose PEM public key is on standard input.",
  },
  identify,
  tools: (session, { suite }) => ({ agent: new Driver(session, suite) }),
  tests: [...wrapper, ...query, ...update],
  variants: [{ name: "p256" }, { name: "ed25519", editions: ["draft-26"] }],
  faults,
  simulate,
});
