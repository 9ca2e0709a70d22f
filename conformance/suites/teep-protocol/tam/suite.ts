import { NOTHING, TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { asksFor, isFromTam } from "../../../../reference/teep-protocol/judge.ts";
import { editionOf, judgeBytes, quiet } from "../../../../reference/teep-protocol/judge_bytes.ts";
import { type Edition, EDITIONS } from "../../../../reference/teep-protocol/requirements.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../engine/mod.ts";
import { post } from "../../tee/post.ts";
import { definition } from "../common.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as messages } from "./messages.ts";
import { tests as refusals } from "./refusals.ts";
import { settings, type TamShape } from "./shape.ts";
import { simulate } from "./simulator.ts";

async function identify({ wire, inconclusive }: Session<TamShape>, chosen?: string): Promise<Identification<TamShape>> {
  const { next, status, http } = await post(wire, TEEP_TYPE, NOTHING);
  const shown = next && editionOf([next]);
  const message = next && judgeBytes(next, shown ?? chosen as Edition ?? EDITIONS[0], quiet()).message;
  if (!message || !isFromTam(message.type)) {
    return inconclusive(`An empty POST brought status ${status}, and no TAM's message.`);
  }
  const server = http?.headers?.server;
  return {
    identity: { ...server && { server }, dataItems: String(message.items) },
    facts: { token: !!message.token, attests: asksFor(message, "attestation") },
    edition: shown,
  };
}

export const suite: Suite = defineSuite<TamShape>({
  ...definition,
  name: "teep.tam",
  title: "a TEEP Trusted Application Manager",
  role: "tam",
  device: "server",
  settings,
  traffic: { kind: "teep" },
  identify,
  tools: (session) => ({ tam: new Driver(session) }),
  tests: [...messages, ...refusals],
  variants: [{ name: "default" }, { name: "attesting", editions: ["draft-06", "draft-26"] }],
  faults,
  simulate,
});
