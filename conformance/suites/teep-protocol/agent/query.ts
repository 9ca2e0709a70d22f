/** 4.2, 4.3 and 4.6: what an agent answers to a QueryRequest. */
import { mapOf } from "../../../../reference/common/cbor/mod.ts";
import { verifyEat } from "../../../../reference/eat/mod.ts";
import { componentName } from "../../../../reference/suit/envelope.ts";
import { isEat, isEncrypted } from "../../../../reference/teep-protocol/judge.ts";
import { FRESHNESS, ITEMS, type Message } from "../../../../reference/teep-protocol/messages.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import { keysIn } from "../../tee/common.ts";
import { BOTH_SUITES } from "../common.ts";
import { outcome } from "./driver.ts";
import { test } from "./shape.ts";

const SUGGESTED_CLAIMS = ["ueid", "oemid", "hwmodel", "hwversion", "manifests"] as const;

export const tests = [
  test("query/answer", "answers a QueryRequest for any of the data items", {
    covers: ["teep-protocol/6.2/answer-query", "teep-protocol/4.3/query-response"],
    async run({ agent, expect }) {
      for (const items of [ITEMS.components, ITEMS.extensions, ITEMS.components | ITEMS.extensions]) {
        const reply = await agent.send(agent.queryRequest({ items }));
        expect("teep-protocol/6.2/answer-query", outcome(reply), `the reply to data items ${items}`).toBe(
          "QueryResponse",
        );
      }
    },
  }),

  test("query/token", "echoes a token of 8 or 64 bytes, and sends none unasked", {
    covers: ["teep-protocol/4.3/token"],
    async run({ agent, entropy }) {
      for (const size of [8, 64]) await agent.query(agent.queryRequest({ token: entropy.bytes(size) }));
      await agent.query(agent.attestationRequest());
    },
  }),

  test("query/defaults", "takes absent lists for their defaults", {
    covers: ["teep-protocol/4.2/defaults"],
    async run({ agent, expect }) {
      // Draft 06 has two numbers for the nonce, so neither is sent.
      const freshness = agent.edition === "draft-06" ? undefined : [FRESHNESS.nonce];
      const lists = { suites: [1, 2], versions: [0], freshness };
      const explicit = await agent.send(agent.attestationRequest(lists));
      if (explicit?.type !== "QueryResponse") await agent.query(agent.attestationRequest(lists));
      const reply = await agent.send(agent.attestationRequest());
      expect("teep-protocol/4.2/defaults", outcome(reply), "the reply with no lists").toBe(outcome(explicit));
    },
  }),

  test("query/selection", "selects a version and a suite from mixed lists", {
    covers: ["teep-protocol/4.3/selection"],
    async run({ agent }) {
      await agent.query(agent.queryRequest({ versions: [7, 0] }));
      await agent.query(agent.queryRequest({ suites: [agent.suite] }));
    },
  }),

  test("query/selected-suite", "signs as the suite that it selects demands", {
    covers: ["teep-protocol/7/selected-suite"],
    async run({ agent, notApplicable }) {
      if (!(await agent.query()).suite) notApplicable("It names no selected suite.");
    },
  }),

  test("query/unknown-label", "copes with an option that it does not know", {
    covers: ["teep-protocol/5/unknown-label"],
    async run({ agent, expect }) {
      const reply = await agent.send(agent.queryRequest({ others: mapOf([4000, 1]) }));
      // Draft 06 is silent on this, so any answer is a fair reading of it.
      const fair = agent.edition === "draft-06" ? ["Error 1", "Error 2", "no reply"] : ["Error 2"];
      expect("teep-protocol/5/unknown-label", outcome(reply), "the reply").toBeOneOf(["QueryResponse", ...fair]);
      await agent.query();
    },
  }),

  test("evidence/eat", "answers a challenge with an EAT that holds it", {
    covers: ["teep-protocol/4.3/evidence", "teep-protocol/4.3/eat", "teep-protocol/4.2/nonce"],
    async run({ agent, entropy, settings, skip }) {
      for (const [size, items] of [[8, ITEMS.attestation], [64, ITEMS.attestation | ITEMS.components]]) {
        const reply = await agent.query(agent.attestationRequest({ challenge: entropy.bytes(size), items }));
        if (!reply.evidence || !isEat(reply)) continue;
        if (!settings.attestationKey && !settings.agentKey) skip("The profile gives no attestationKey or agentKey.");
        if (agent.unchecked.length > 0) skip(`Set attestationKey or evidenceKey. ${agent.unchecked[0]}`);
      }
    },
  }),

  test("evidence/claims", "describes the device with the suggested claims, each in its form", {
    covers: ["teep-protocol/4.3.1/claims", "teep-protocol/4.3/eat"],
    applies: ({ edition }) => edition !== "draft-06" || "Draft 06 gives these claims no numbers.",
    async run({ agent, settings, expect, skip, notApplicable, inconclusive }) {
      const reply = await agent.query(agent.attestationRequest());
      if (!isEat(reply)) notApplicable("Its evidence is no EAT.");
      const evidence = reply.evidence ?? inconclusive("It sent no evidence.");
      const key = keysIn(settings.evidenceKey);
      if (!key && isEncrypted(evidence)) skip("Its evidence is encrypted, and the profile gives no evidenceKey.");
      const { claims } = verifyEat(evidence, { key, signature: false });
      const missing = SUGGESTED_CLAIMS.filter((name) => claims[name] === undefined);
      if (missing.length === SUGGESTED_CLAIMS.length) notApplicable("Its EAT has none of these optional claims.");
      expect("teep-protocol/4.3.1/claims", missing, "the claims that it leaves out").toBe([]);
    },
  }),

  test("evidence/encrypted", "encrypts its EAT", {
    covers: ["teep-protocol/9/encrypted-evidence"],
    async run({ agent, expect, notApplicable, inconclusive }) {
      const reply = await agent.query(agent.attestationRequest());
      if (!isEat(reply)) notApplicable("Its evidence is no EAT.");
      const evidence = reply.evidence ?? inconclusive("It sent no evidence.");
      expect("teep-protocol/9/encrypted-evidence", isEncrypted(evidence), "whether it is encrypted").toBe(true);
    },
  }),

  test("errors/version", "answers unknown versions with error 4 and its own", {
    covers: ["teep-protocol/4.6/versions", "teep-protocol/4.6/token"],
    async run({ agent, expect }) {
      const reply = await agent.send(agent.queryRequest({ versions: [7, 2 ** 32 - 1] }));
      expect("teep-protocol/4.6/versions", outcome(reply), "the reply").toBe("Error 4");
      await agent.query(agent.queryRequest({ versions: [0] }));
    },
  }),

  test("errors/suite", "answers unknown cipher suites with error 5 and its own", {
    covers: ["teep-protocol/4.6/suites"],
    async run({ agent, expect }) {
      const unknown = outcome(await agent.send(agent.queryRequest({ suites: [77] })));
      if (agent.edition === "draft-06" && ["no reply", "Error 1"].includes(unknown)) {
        // The grammar names just two suites, so a third may be taken for an invalid field.
        const suites = BOTH_SUITES.filter((suite) => suite !== agent.suite);
        const reply = await agent.send(agent.queryRequest({ suites }));
        expect("teep-protocol/4.6/suites", outcome(reply), "the reply to the other suite alone").toBeOneOf([
          "Error 5",
          "QueryResponse",
        ]);
      } else expect("teep-protocol/4.6/suites", unknown, "the reply").toBe("Error 5");
      await agent.query(agent.queryRequest({ suites: [agent.suite] }));
    },
  }),

  test("errors/freshness", "serves the timestamp mechanism, or answers with error 3 and its own", {
    covers: ["teep-protocol/4.6/freshness", "teep-protocol/10.3/freshness-values"],
    async run({ agent, expect }) {
      const reply = await agent.send(
        agent.attestationRequest({ challenge: undefined, freshness: [FRESHNESS.timestamp] }),
      );
      expect("teep-protocol/4.6/freshness", outcome(reply), "the reply").toBeOneOf(["QueryResponse", "Error 3"]);
      expect("teep-protocol/10.3/freshness-values", reply?.freshness ?? [], "its mechanisms")
        .toSatisfy((all) => all.every((mechanism) => mechanism <= 3), "registered ones");
      await agent.query();
    },
  }),

  test("errors/reason", "says why it cannot answer", {
    covers: ["teep-protocol/4.6/reason"],
    async run({ agent, entropy, notApplicable }) {
      // The grammar allows this challenge, and no EAT's nonce can hold it, so any evidence for it goes unjudged.
      const request = agent.attestationRequest({ challenge: entropy.bytes(512) });
      const reply = await agent.sendBytes(seal(request, agent.key, agent.edition));
      if (reply?.type !== "Error") notApplicable(`A challenge of 512 bytes got ${outcome(reply)}.`);
    },
  }),

  test("requests/life", "requests a component only while it is missing, and then reports it unneeded", {
    covers: ["teep-protocol/6.2/request-ta", "teep-protocol/4.3/requested", "teep-protocol/4.3/have-binary"],
    hooks: ["request", "unrequest"],
    async run({ agent, expect, hook, defer, notApplicable }) {
      const manifest = agent.newManifest();
      const component = componentName(manifest.component);
      const requests = ({ requested = [] }: Message): boolean =>
        requested.some(({ id }) => componentName(id) === component);
      await hook("request", { component });
      defer(() => hook("unrequest", { component }));
      const before = await agent.query();
      expect(
        "teep-protocol/4.3/requested",
        before.unneeded?.map(componentName).includes(component),
        "whether that is unneeded",
      )
        .notToBe(true);
      if (!requests(before)) notApplicable("It chooses not to request the component, as 6.2 allows.");
      await agent.install(manifest);
      expect("teep-protocol/6.2/request-ta", requests(await agent.query()), "whether it requests it once installed")
        .toBe(false);
      await hook("unrequest", { component });
      await agent.query();
    },
  }),
];
