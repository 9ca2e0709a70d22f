/** Creating, changing and deleting domains. */
import { flip, fromAnyBase64, utf8 } from "../../../../../reference/common/bytes.ts";
import { type Key, keyToPem, publicKey, sameKey, sha256 } from "../../../../../reference/common/crypto/mod.ts";
import { base64 } from "../../../../../reference/tee/otrp/messages.ts";
import type { Changes, DomainEntry, Order } from "../../../../../reference/tee/otrp/model.ts";
import type { Driver, Place } from "./driver.ts";
import { test } from "./shape.ts";

const NO_CERTIFICATE = utf8("This is no certificate.");

export const change = ({ provider, domain }: Place, changes: Changes): Order => ({
  command: "UpdateSD",
  provider,
  domain,
  changes,
});
export const remove = ({ domain }: Place, cascade: boolean = false): Order => ({
  command: "DeleteSD",
  domain,
  cascade,
});

/** From a new query, so that a response cannot vouch for itself. */
export async function entryOf(tee: Driver, domain: string): Promise<DomainEntry | undefined> {
  return (await tee.state()).tee.domains?.find(({ id }) => id === domain);
}

export const tests = [
  test("domains/create", "creates a domain for a provider", {
    checks: ["create-sd"],
    async run({ tee }) {
      const { domain, provider } = await tee.prepare();
      const entry = await entryOf(tee, domain);
      tee.expect("create-sd", entry && [entry.provider, entry.apps], "the domain's provider and TAs").toBe([
        provider,
        [],
      ]);
    },
  }),

  test("domains/attestation-key", "makes and returns a key of its own for each provider", {
    checks: ["new-aik"],
    async run({ tee }) {
      const places = [tee.place(), tee.place()];
      const returned: (Key | undefined)[] = [];
      for (const place of places) {
        returned.push((await tee.do(tee.create(place), { draft: ({ head }) => head.wantsState = false })).content?.aik);
      }
      if (!tee.expect("new-aik", returned.every(Boolean), "whether each response has the new key").toBe(true)) return;
      await tee.state();
      const listed = places.map(({ provider }, index) =>
        sameKey(returned[index]!, tee.tam.conversation.aikOf(provider) ?? returned[1 - index]!)
      );
      tee.expect("new-aik", listed, "whether the state lists each").toBe([true, true]);
      tee.expect("new-aik", sameKey(returned[0]!, returned[1]!), "whether two providers share a key").toBe(false);
      // In the profile a provider has one domain, since that domain's id derives from it.
      if (tee.dialect.isDerived) return;
      await tee.do(tee.create({ ...places[0], domain: tee.place().domain }));
      const kept = tee.tam.conversation.aikOf(places[0].provider);
      tee.expect("new-aik", !!kept && sameKey(kept, returned[0]!), "whether a second domain keeps the key").toBe(true);
    },
  }),

  test("domains/duplicate", "refuses to create a domain twice", {
    checks: ["duplicate-sd"],
    run: async ({ tee }) =>
      void await tee.refuses("duplicate-sd", "a second time", tee.create(await tee.prepare()), ["domainExists"]),
  }),

  test("domains/certificate", "refuses a provider's certificate that is malformed", {
    checks: ["check-spcert"],
    async run({ tee }) {
      const place = await tee.prepare();
      await tee.refuses("check-spcert", "with no certificate", { ...tee.create(tee.place()), signer: NO_CERTIFICATE }, [
        "badSigner",
      ]);
      await tee.refuses("check-spcert", "with no certificate", change(place, { addSigners: [NO_CERTIFICATE] }), [
        "badSigner",
      ]);
      // Only the profile has InstallTA check it too (5.14.1).
      const install = tee.dialect.name !== "otrp" && (await tee.lifeCycle(place)).find(({ binary }) => binary);
      if (!install) return;
      await tee.refuses("check-spcert", "with no certificate", { ...install, signer: NO_CERTIFICATE }, [
        "badSigner",
        "taInvalid",
      ]);
    },
  }),

  test("domains/derived-id", "refuses a domain id that is not derived from its OWE and provider", {
    checks: ["check-sdid"],
    async run({ tee }) {
      const place = tee.place();
      const order = tee.create(place);
      const domain = base64(flip(fromAnyBase64(order.domain!)!));
      if (!await tee.refuses("check-sdid", "with another id", { ...order, domain }, ["badId"])) return;
      await tee.do(order);
      const update = change(place, { addSigners: [tee.signer("successor")] });
      const { provider } = tee.place();
      if (await tee.refuses("check-sdid", "with another spid", { ...update, provider }, ["badId"])) {
        await tee.do(update);
      }
    },
  }),

  test("domains/missing", "refuses every command for a domain that does not exist", {
    checks: ["missing-sd"],
    async run({ tee }) {
      const [create, ...orders] = await tee.lifeCycle();
      await tee.do(create);
      const { domain } = tee.place();
      for (const order of orders) {
        await tee.refuses("missing-sd", "of an unknown domain", { ...order, domain }, ["noDomain", "badId", "noTa"]);
      }
      await tee.do(orders[0]);
    },
  }),

  test("domains/signers", "takes TAs from a signer that is added, and none from one that is removed", {
    checks: ["update-sd"],
    async run({ tee }) {
      const place = await tee.prepare();
      await tee.do(change(place, { addSigners: [tee.signer("successor")], dropSigners: [sha256(tee.signer())] }));
      if (
        !await tee.refuses("update-sd", "by the removed signer", await tee.ta("InstallTA", place, "1"), [
          "taInvalid",
          "badSigner",
        ])
      ) return;
      tee.expect(
        "update-sd",
        (await tee.try(await tee.ta("InstallTA", place, "1", "successor"))).error,
        "the error for the added signer",
      ).toBe(undefined);
    },
  }),

  test("domains/rename", "renames a domain, but not to a name in use", {
    checks: ["rename", "name-taken"],
    async run({ tee }) {
      const place = await tee.prepare();
      const [taken, free] = [tee.place().domain, tee.place().domain];
      await tee.do(tee.create({ ...place, domain: taken }));
      if (!await tee.refuses("name-taken", "to a name in use", change(place, { newName: taken }), ["nameTaken"])) {
        return;
      }
      await tee.do(change(place, { newName: free }));
      tee.expect(
        "rename",
        [!!await entryOf(tee, place.domain), !!await entryOf(tee, free)],
        "whether the old and the new name exist",
      ).toBe([false, true]);
    },
  }),

  test("domains/fixed-id", "does not rename a domain", {
    checks: ["fixed-sdid"],
    async run({ tee }) {
      const order = change(await tee.prepare(), {});
      const content = { changes: { newsdname: tee.place().domain } };
      await tee.refuses("fixed-sdid", "with newsdname", order, ["invalid"], {
        draft: (draft) => draft.more = { content },
      });
      await tee.do(order);
    },
  }),

  test("domains/new-provider", "moves a domain to another provider", {
    checks: ["new-provider"],
    async run({ tee }) {
      const [place, { provider }] = [await tee.prepare(), tee.place()];
      await tee.do(change(place, { newProvider: provider }));
      const moved = (await tee.state()).tee.domains?.some((domain) => domain.provider === provider);
      tee.expect(
        "new-provider",
        [moved, !!tee.tam.conversation.aikOf(provider)],
        "whether the new provider has a domain and a key",
      ).toBe([true, true]);
    },
  }),

  test("domains/renew-key", "renews a provider's attestation key", {
    checks: ["renew-aik"],
    async run({ tee }) {
      const place = await tee.prepare();
      const old = tee.tam.conversation.aikOf(place.provider);
      const renewed = (await tee.do(change(place, { renewAik: true }), {
        draft: ({ head }) => head.wantsState = false,
      })).content?.aik;
      await tee.state();
      const listed = tee.tam.conversation.aikOf(place.provider);
      const replaced = !!old && !!renewed && !!listed && !sameKey(old, renewed) && sameKey(renewed, listed);
      tee.expect("renew-aik", replaced, "whether a new key is returned and listed").toBe(true);
    },
  }),

  test("domains/delete", "deletes a domain, and the key of a provider that has none left", {
    checks: ["delete-sd", "drop-aik"],
    async run({ tee }) {
      const [kept, place] = [await tee.prepare(), await tee.prepare()];
      if (tee.checks.has("drop-aik")) {
        const sibling = { ...kept, domain: tee.place().domain };
        await tee.do(tee.create(sibling));
        await tee.do(remove(sibling));
      }
      await tee.do(remove(place));
      tee.expect(
        "delete-sd",
        [!!await entryOf(tee, kept.domain), !!await entryOf(tee, place.domain)],
        "whether another domain and this one exist",
      ).toBe([true, false]);
      if (!tee.checks.has("drop-aik")) return;
      tee.expect(
        "drop-aik",
        [kept, place].map(({ provider }) => !!tee.tam.conversation.aikOf(provider)),
        "whether their keys exist",
      ).toBe([true, false]);
    },
  }),

  test("domains/not-empty", "deletes a domain that holds a TA only when told to delete that too", {
    checks: ["not-empty", "cascade"],
    async run({ tee }) {
      const place = await tee.prepare("1");
      if (!await tee.refuses("not-empty", "of a domain with a TA", remove(place), ["notEmpty"])) return;
      if (
        !tee.expect("cascade", (await tee.try(remove(place, true))).error, "the error with the flag").toBe(undefined)
      ) return;
      await tee.do(tee.create(place));
      tee.expect("cascade", (await entryOf(tee, place.domain))?.apps, "the TAs of a new domain of that name").toBe([]);
    },
  }),

  test("domains/half-failed", "keeps nothing of a command that fails part of the way", {
    checks: ["atomic"],
    async run({ tee }) {
      const place = await tee.prepare();
      const newName = tee.checks.has("rename") ? tee.place().domain : undefined;
      const update = change(place, { newName, addSigners: [tee.signer("successor"), NO_CERTIFICATE] });
      if (!await tee.refuses("atomic", "with a good change and a bad one", update, ["badSigner"])) return;
      const install = await tee.ta("InstallTA", place, "1", "successor");
      await tee.refuses("atomic", "with a new signer and no TA", {
        ...install,
        signer: tee.signer("successor"),
        binary: NO_CERTIFICATE,
      }, ["taInvalid"]);
      await tee.refuses("atomic", "by the signer of the refused commands", install, ["taInvalid", "badSigner"]);
    },
  }),

  test("domains/new-keys", "takes two new keys for a domain, and answers with two of its own", {
    checks: ["replace-aik", "key-update", "new-keys", "two-keys"],
    hooks: ["personalise"],
    async run({ tee, hook, edition, notApplicable }) {
      const keys = (["provider", "successor"] as const).map((holder) =>
        keyToPem(publicKey(tee.pki.identity(holder).key))
      );
      const domainData = await hook("personalise", { kind: "keys" }, utf8(keys.join("")));
      const place = await tee.prepare();
      const old = tee.tam.conversation.aikOf(place.provider);
      const { error, response } = await tee.try(change(place, { domainData }), {
        draft: ({ head }) => head.wantsState = false,
      });
      if (error && edition === "1.0") notApplicable("It takes no new keys, which form 1.0 does not ask for.");
      if (!tee.expect("key-update", error, "the error").toBe(undefined)) return;
      const returned = response?.content?.aik;
      await tee.state();
      const [wanted, listed] = [returned ?? old, tee.tam.conversation.aikOf(place.provider)];
      const what = `whether the state lists the ${returned ? "returned key" : "old key, since none was returned"}`;
      tee.expect("replace-aik", !!wanted && !!listed && sameKey(wanted, listed), what).toBe(true);
      tee.expect("new-keys", !!old && !!returned && !sameKey(old, returned), "whether it returns a new key").toBe(true);
      if (!returned) return;
      const two = !!returned.verifying && !sameKey(returned, returned.verifying);
      tee.expect("two-keys", two, "whether it returns a second key, to verify").toBe(true);
    },
  }),
];
