/** 4.4 to 4.6 and 6.2: installing, updating and deleting, and the manifests that must be refused. */
import { flip } from "../../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import {
  buildEnvelope,
  buildManifest,
  encodeEnvelope,
  manifestId,
  type ManifestOptions,
  REPORT,
  signManifest,
} from "../../../../reference/suit/build.ts";
import { CODES, matches } from "../../../../reference/suit/commands.ts";
import { componentName } from "../../../../reference/suit/envelope.ts";
import { manifestError } from "../../../../reference/teep-protocol/editions.ts";
import { type ComponentInfo, ITEMS } from "../../../../reference/teep-protocol/messages.ts";
import type { TeepId } from "../../../../reference/teep-protocol/requirements.ts";
import { strangerKey } from "../common.ts";
import { type Driver, outcome } from "./driver.ts";
import { test } from "./shape.ts";

/** Whether a list's entry is that of the manifest, as far as it says. */
function describes(entry: ComponentInfo | undefined, { sequence, payload }: ManifestOptions): boolean {
  return !!entry && (entry.sequence ?? sequence) === sequence &&
    (!entry.digest || matches(entry.digest, payload!) !== false);
}

function withWrongPayload(manifest: ManifestOptions, { signer }: Driver): Uint8Array {
  return encodeEnvelope(signManifest(buildManifest(manifest), [signer], flip(manifest.payload!)));
}

const WRONG: [string, string, TeepId, (manifest: ManifestOptions, agent: Driver) => Uint8Array[]][] = [
  ["signer", "no trusted signer has signed", "suit/processing/authenticate", (manifest, { suite }) => [
    buildEnvelope(manifest, strangerKey(suite)),
    encodeEnvelope(signManifest(buildManifest(manifest), [], manifest.payload)),
  ]],
  ["digest", "was changed after signing", "suit/processing/digest", (manifest, { signer }) => [
    encodeEnvelope(
      signManifest(buildManifest({ ...manifest, sequence: 9 }), [signer], manifest.payload).set(
        3,
        encodeCbor(buildManifest(manifest)),
      ),
    ),
  ]],
  ["version", "has an unknown version", "suit/processing/version", (manifest, { signer }) => [
    encodeEnvelope(signManifest(buildManifest(manifest).set(1, 2), [signer], manifest.payload)),
  ]],
  ["vendor", "is for another vendor", "suit/processing/vendor", (manifest, agent) => [
    agent.envelope({ ...manifest, vendor: flip(manifest.vendor) }),
  ]],
  ["class", "is for another class", "suit/processing/class", (manifest, agent) => [
    agent.envelope({ ...manifest, class: flip(manifest.class) }),
  ]],
  ["payload", "carries a changed payload", "suit/processing/image", (...given) => [withWrongPayload(...given)]],
  ["command", "has an unknown command", "suit/processing/unknown", (manifest, agent) => [
    agent.envelope({ ...manifest, then: [4000, REPORT] }),
  ]],
];

export const tests = [
  test("update/install", "installs a component, and lists it", {
    covers: [
      "teep-protocol/6.2/install",
      "teep-protocol/4.5/success",
      "teep-protocol/4.5/net-unicode",
      "teep-protocol/4.3/tc-list",
      "teep-protocol/4.3/tc-info",
    ],
    async run({ agent, expect }) {
      const manifests = [agent.newManifest(), agent.newManifest()];
      const reply = await agent.update(...manifests.map((manifest) => agent.envelope(manifest)));
      if (!expect("teep-protocol/6.2/install", outcome(reply), "the reply to two valid manifests").toBe("Success")) {
        return;
      }
      for (const manifest of manifests) {
        const entry = await agent.listed(manifest.component);
        if (!expect("teep-protocol/4.3/tc-list", !!entry, "whether it lists the component").toBe(true)) return;
        expect("teep-protocol/4.3/tc-info", entry, "its entry").toSatisfy(
          (seen) => describes(seen, manifest),
          "the manifest's",
        );
      }
    },
  }),

  test("update/listed-with-evidence", "lists its components when asked for evidence too", {
    covers: ["teep-protocol/4.3/tc-list"],
    async run({ agent, expect }) {
      const manifest = agent.newManifest();
      await agent.install(manifest);
      const { installed = [] } = await agent.query(
        agent.attestationRequest({ items: ITEMS.attestation | ITEMS.components }),
      );
      const listed = installed.some(({ id }) => componentName(id) === componentName(manifest.component));
      expect("teep-protocol/4.3/tc-list", listed, "whether it lists the component").toBe(true);
    },
  }),

  test("update/success-token", "gives a Success the Update's token, or none", {
    covers: ["teep-protocol/4.5/token", "teep-protocol/4.5/report-nonce"],
    async run({ agent, rules, inconclusive }) {
      await agent.query();
      await agent.install(agent.newManifest());
      const reply = await agent.send({ type: "Update", manifests: [agent.envelope(agent.newManifest())] });
      const message = `A valid Update with no token got ${outcome(reply)}.`;
      if (rules.broken("teep-protocol/6.2/install", reply?.type !== "Success", message)) inconclusive(message);
    },
  }),

  test("update/error", "answers a failed manifest with its error code and the Update's token, or none", {
    covers: [
      "teep-protocol/4.6/manifest-error",
      "teep-protocol/4.6/error",
      "teep-protocol/4.6/known-code",
      "teep-protocol/4.6/net-unicode",
      "teep-protocol/4.6/token",
      "teep-protocol/4.6/report-nonce",
    ],
    async run({ agent, expect, entropy }) {
      const manifest = agent.newManifest();
      await agent.query();
      for (const token of [entropy.bytes(16), undefined]) {
        const reply = await agent.send({ type: "Update", token, manifests: [withWrongPayload(manifest, agent)] });
        expect("teep-protocol/4.6/manifest-error", outcome(reply), "the reply").toBe(
          `Error ${manifestError(agent.edition)}`,
        );
      }
      await agent.install(manifest);
    },
  }),

  test("update/newer", "replaces a component with that of a newer manifest", {
    covers: ["teep-protocol/6.2/update"],
    async run({ agent, expect, settings, entropy }) {
      const first = agent.newManifest();
      const second = { ...first, sequence: 11, payload: settings.payload ?? entropy.bytes(64) };
      await agent.install(first);
      expect("teep-protocol/6.2/update", outcome(await agent.update(agent.envelope(second))), "the reply").toBe(
        "Success",
      );
      expect("teep-protocol/6.2/update", await agent.listed(first.component), "its entry")
        .toSatisfy((entry) => describes(entry, second), "the newer manifest's");
    },
  }),

  test("update/unlink", "deletes a component that a manifest unlinks", {
    covers: ["teep-protocol/6.2/delete"],
    async run({ agent, expect }) {
      const manifest = agent.newManifest();
      await agent.install(manifest);
      const reply = await agent.update(agent.envelope({ ...manifest, sequence: 11, payload: undefined }));
      expect("teep-protocol/6.2/delete", outcome(reply), "the reply").toBe("Success");
      expect("teep-protocol/6.2/delete", await agent.listed(manifest.component), "its entry").toBe(undefined);
    },
  }),

  test("update/unneeded", "uninstalls a manifest that the TAM names as unneeded", {
    covers: ["teep-protocol/4.4/unneeded"],
    applies: ({ settings }) => settings.suitEdition !== "suit-14" || "Manifests of suit-14 have no id.",
    async run({ agent, expect, entropy }) {
      const manifest = agent.newManifest();
      await agent.install(manifest);
      const reply = await agent.send({
        type: "Update",
        token: entropy.bytes(16),
        unneeded: [manifestId(manifest.component)],
      });
      expect("teep-protocol/4.4/unneeded", outcome(reply), "the reply").toBe("Success");
      expect("teep-protocol/4.4/unneeded", await agent.listed(manifest.component), "its entry").toBe(undefined);
    },
  }),

  test("update/one-bad", "answers with an Error when one manifest of two fails", {
    covers: ["teep-protocol/6.2/any-failure"],
    async run({ agent, expect }) {
      for (const position of [0, 1]) {
        const envelopes = [0, 1].map((index) =>
          index === position ? withWrongPayload(agent.newManifest(), agent) : agent.envelope(agent.newManifest())
        );
        expect(
          "teep-protocol/6.2/any-failure",
          (await agent.update(...envelopes))?.type,
          `the reply when manifest ${position + 1} is bad`,
        )
          .toBe("Error");
      }
      await agent.install(agent.newManifest());
    },
  }),

  ...WRONG.map(([name, what, rule, make]) =>
    test(`manifest/${name}`, `refuses a manifest that ${what}`, {
      covers: [rule],
      async run({ agent, expect }) {
        const manifest = agent.newManifest();
        for (const envelope of make(manifest, agent)) {
          expect(rule, (await agent.update(envelope))?.type, "the reply").toBe("Error");
          expect(rule, await agent.listed(manifest.component), "the component's entry").toBe(undefined);
        }
        await agent.install({ ...manifest, sequence: 11 });
      },
    })
  ),

  test("manifest/rollback", "refuses an older manifest than the installed one", {
    covers: ["suit/processing/sequence"],
    async run({ agent, expect }) {
      const manifest = agent.newManifest();
      await agent.install(manifest);
      for (const payload of [manifest.payload, undefined]) {
        const reply = await agent.update(agent.envelope({ ...manifest, sequence: 9, payload }));
        expect("suit/processing/sequence", reply?.type, `the reply to an older ${payload ? "image" : "deletion"}`).toBe(
          "Error",
        );
      }
      expect("suit/processing/sequence", await agent.listed(manifest.component), "its entry")
        .toSatisfy((entry) => describes(entry, manifest), "the installed manifest's");
    },
  }),

  test("manifest/wide-sequence", "does not cut a sequence number to 32 bits", {
    covers: ["suit/processing/sequence"],
    async run({ agent, expect, notApplicable }) {
      const manifest = agent.newManifest(2 ** 32 + 1);
      if ((await agent.update(agent.envelope(manifest)))?.type !== "Success") {
        await agent.install(agent.newManifest());
        notApplicable("It takes no sequence number of 33 bits.");
      }
      const reply = await agent.update(agent.envelope({ ...manifest, sequence: 9 }));
      expect("suit/processing/sequence", reply?.type, "the reply to number 9 after 2^32 + 1").toBe("Error");
    },
  }),

  test("manifest/half-failed", "keeps the installed component when its update fails at the last step", {
    covers: ["suit/processing/atomic"],
    async run({ agent, expect, settings, entropy }) {
      const manifest = agent.newManifest();
      await agent.install(manifest);
      const payload = settings.payload ?? entropy.bytes(64);
      const reply = await agent.update(
        agent.envelope({ ...manifest, sequence: 11, payload, then: [CODES.abort, REPORT] }),
      );
      expect("suit/processing/atomic", reply?.type, "the reply").toBe("Error");
      expect("suit/processing/atomic", await agent.listed(manifest.component), "its entry")
        .toSatisfy((entry) => describes(entry, manifest), "the installed manifest's");
    },
  }),
];
