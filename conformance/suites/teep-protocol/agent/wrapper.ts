/** 4.1 and the HTTP binding: how messages are wrapped and carried, and which must be rejected. */
import { utf8 } from "../../../../reference/common/bytes.ts";
import { mapOf } from "../../../../reference/common/cbor/mod.ts";
import { generateKey, keyToPem, publicKey } from "../../../../reference/common/crypto/mod.ts";
import { mediaTypeOf, NOTHING, TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import type { Message } from "../../../../reference/teep-protocol/messages.ts";
import { seal, suiteOfSignature } from "../../../../reference/teep-protocol/wrapper.ts";
import { BOTH_SUITES, strangerKey } from "../common.ts";
import { SPOILS, withTrailingByte } from "../wrong.ts";
import { outcome } from "./driver.ts";
import { test } from "./shape.ts";

/** 6.2 has such a message dropped, and an Error does no harm. */
const isRefusal = (seen: string): boolean => seen === "no reply" || seen.startsWith("Error");
const REFUSAL = "no reply, or an Error";

export const tests = [
  test("wrapper/form", "sends each message as one COSE_Sign1 of a known suite", {
    covers: ["teep-protocol/4.1.1/signed", "teep-protocol/C/message", "teep-protocol/7/one-suite"],
    async run({ agent, expect }) {
      await agent.query();
      const cose = agent.last?.cose;
      if (cose) {
        expect("teep-protocol/7/one-suite", suiteOfSignature(cose), "its signature's suite").toBeOneOf(BOTH_SUITES);
      }
      await agent.install(agent.newManifest());
    },
  }),

  test("wrapper/signature", "signs all three of its messages with its own key", {
    covers: ["teep-protocol/4.1.1/signature"],
    async run({ agent, settings, skip, inconclusive }) {
      if (!settings.agentKey) skip("The profile gives no agentKey.");
      await agent.query();
      if (!agent.last?.verified) inconclusive("Assay cannot check its signature.");
      await agent.send(agent.queryRequest({ versions: [7] }));
      await agent.install(agent.newManifest());
    },
  }),

  ...SPOILS.map(({ name, what, rule, spoil }) =>
    test(`validation/${name}`, `rejects a message that ${what}`, {
      covers: [rule],
      async run({ agent, expect, entropy }) {
        const manifest = agent.newManifest();
        const update: Message = { type: "Update", token: entropy.bytes(16), manifests: [agent.envelope(manifest)] };
        for (const message of [agent.queryRequest(), update]) {
          for (const [how, bytes] of Object.entries(spoil(message, agent.key, agent.edition))) {
            expect(rule, outcome(await agent.sendBytes(bytes)), `${message.type} with ${how}`).toSatisfy(
              isRefusal,
              REFUSAL,
            );
          }
        }
        expect(rule, !!await agent.listed(manifest.component), "whether it installed the component").toBe(false);
        await agent.install(manifest);
      },
    })
  ),

  test("validation/fields", "rejects a QueryRequest whose fields break their definition", {
    covers: ["teep-protocol/4.1.2/reject-fields"],
    async run({ agent, expect, entropy }) {
      const signed = (request: Message): Uint8Array => seal(request, agent.key, agent.edition);
      const wrong = {
        "a token of 7 bytes": signed(agent.queryRequest({ token: entropy.bytes(7) })),
        "a token of 65 bytes": signed(agent.queryRequest({ token: entropy.bytes(65) })),
        "a challenge of 7 bytes": signed(agent.attestationRequest({ challenge: entropy.bytes(7) })),
        "a challenge and no attestation bit": signed(agent.queryRequest({ challenge: entropy.bytes(16) })),
        "text for its versions": signed(agent.queryRequest({ others: mapOf([3, "0"]) })),
        "a byte after its payload": withTrailingByte(agent.queryRequest(), agent.key, agent.edition),
      };
      for (const [how, bytes] of Object.entries(wrong)) {
        expect("teep-protocol/4.1.2/reject-fields", outcome(await agent.sendBytes(bytes)), `a request with ${how}`)
          .toSatisfy(isRefusal, REFUSAL);
      }
      await agent.query();
    },
  }),

  test("validation/private-evidence", "gives no evidence to a TAM that it does not trust", {
    covers: ["teep-protocol/9/private-evidence"],
    async run({ agent, expect }) {
      const reply = await agent.sendBytes(seal(agent.attestationRequest(), strangerKey(agent.suite), agent.edition));
      expect("teep-protocol/9/private-evidence", reply?.evidence, "the evidence for a stranger").toBe(undefined);
      await agent.query(agent.attestationRequest());
    },
  }),

  test("validation/revoked-tam", "refuses a TAM whose certificate is revoked", {
    covers: ["teep-protocol/9/ocsp"],
    applies: ({ settings }) => settings.ocsp || "The profile does not claim OCSP.",
    async run({ agent, expect, settings, clock }) {
      const pki = testPki("P-256", settings.pkiSecret);
      const request = (revoked: boolean): Message =>
        agent.queryRequest({ ocsp: pki.staple("tam", pki.identity("tam"), clock.now(), { revoked })[0] });
      await agent.query(request(false));
      const reply = await agent.sendBytes(seal(request(true), agent.key, agent.edition));
      expect("teep-protocol/9/ocsp", outcome(reply), "the reply to a revoked TAM").toSatisfy(isRefusal, REFUSAL);
    },
    // A device may remember the revocation.
    destructive: true,
  }),

  test("validation/new-anchor", "serves a TAM whose key is added to those that it trusts", {
    covers: ["teep-protocol/9/anchor-update"],
    hooks: ["anchor"],
    destructive: true,
    async run({ agent, expect, entropy, hook, inconclusive }) {
      const key = generateKey(agent.key.type === "okp" ? "Ed25519" : "P-256", entropy);
      const ask = async (): Promise<string> =>
        outcome(await agent.sendBytes(seal(agent.queryRequest(), key, agent.edition)));
      if (!isRefusal(await ask())) inconclusive("It serves that TAM already.");
      await hook("anchor", {}, utf8(keyToPem(publicKey(key))));
      expect("teep-protocol/9/anchor-update", await ask(), "the reply once the key is added").toBe("QueryResponse");
    },
  }),

  test("http/requests", "posts with TEEP's media type", {
    covers: ["teep-http/client/post", "teep-http/client/media-type"],
    async run({ agent, expect }) {
      await agent.query();
      for (const { bytes, http } of agent.relay.requests) {
        expect("teep-http/client/post", http?.method, "the method").toBe("POST");
        expect("teep-http/client/media-type", http?.headers?.accept, "Accept")
          .toSatisfy((accept) => !!accept?.toLowerCase().includes(TEEP_TYPE), TEEP_TYPE);
        if (bytes.length > 0) expect("teep-http/client/media-type", mediaTypeOf(http), "Content-Type").toBe(TEEP_TYPE);
      }
    },
  }),

  test("http/redirect", "does not follow a redirect", {
    covers: ["teep-http/client/redirect"],
    async run({ agent, expect }) {
      await agent.query();
      await agent.relay.ask(NOTHING, { bytes: NOTHING, http: { status: 307, headers: { location: "/moved" } } });
      const followed = agent.relay.requests.some(({ http }) => http?.path?.endsWith("/moved"));
      expect("teep-http/client/redirect", followed, "whether it went to the new place").toBe(false);
    },
  }),
];
