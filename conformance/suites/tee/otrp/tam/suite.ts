import { NOTHING, OTRP_TYPE } from "../../../../../reference/tee/http.ts";
import { open } from "../../../../../reference/tee/otrp/envelope.ts";
import { parseChain } from "../../../../../reference/tee/otrp/judge.ts";
import type { Dialect } from "../../../../../reference/tee/otrp/model.ts";
import { Checks } from "../../../../../reference/tee/otrp/rules.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../../engine/mod.ts";
import { post } from "../../post.ts";
import { definitionOf, faultsFor, settingsFor, testsFor } from "../common.ts";
import { isSimulator } from "../https.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as requests } from "./requests.ts";
import { tests as responses } from "./responses.ts";
import { settings, type TamShape } from "./shape.ts";
import { simulate } from "./simulator.ts";

async function identify(
  dialect: Dialect,
  { wire, inconclusive }: Session<TamShape>,
): Promise<Identification<TamShape>> {
  const { next, status } = await post(wire, OTRP_TYPE, NOTHING);
  const request = next && open(next, new Checks(dialect));
  if (!request || "name" in request || request.response) {
    return inconclusive(`An empty POST brought status ${status}, and no signed request.`);
  }
  const certificate = parseChain(request.chain).at(0);
  const id = certificate && dialect.ownersOf(certificate).at(0);
  const identity = { ...id && { id }, ...certificate && { subject: certificate.subject.text } };
  return {
    identity,
    facts: { simulator: isSimulator(identity) },
    edition: request.edition,
  };
}

export function tamSuite(dialect: Dialect, title: string): Suite {
  return defineSuite<TamShape>({
    ...definitionOf(dialect),
    name: `${dialect.name}.tam`,
    title,
    role: "tam",
    device: "server",
    settings: settingsFor(dialect, settings),
    traffic: { kind: dialect.name },
    hooks: {
      order: "Makes the TAM send $ASSAY_COMMAND, such as UpdateSD, in its next session with Assay's TEE.",
      ...dialect.name !== "otrp" &&
        {
          decode:
            "Reads a StoredDataObject from standard input, and prints what it finds as JSON. See docs/gp-otrp.md.",
        },
    },
    ...dialect.name === "otrp" && { links: { https: { about: "The TAM on https:, if the target is not." } } },
    identify: (session) => identify(dialect, session),
    tools: (session) => ({ tam: new Driver(dialect, session) }),
    tests: testsFor(dialect, [...requests, ...responses]),
    variants: [{ name: "p256" }, dialect.name === "otrp" ? { name: "rsa" } : { name: "managing", editions: ["1.1"] }],
    faults: faultsFor<TamShape>(dialect, faults),
    simulate: (options) => simulate(dialect, options),
  });
}
