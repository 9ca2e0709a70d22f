/** Installing, updating and deleting TAs. */
import { fromUtf8, utf8 } from "../../../../../reference/common/bytes.ts";
import { keyToPem, publicKey } from "../../../../../reference/common/crypto/mod.ts";
import { parseUuid, uuidFromName } from "../../../../../reference/common/uuid.ts";
import { proveOwnership } from "../../../../../reference/gp-otrp-profile/identifiers.ts";
import type { Order } from "../../../../../reference/tee/otrp/model.ts";
import { entryOf } from "./domains.ts";
import type { Driver, Place } from "./driver.ts";
import { test } from "./shape.ts";

export const removal = ({ domain, app }: Place): Order => ({ command: "DeleteTA", domain, app });

/** The TA's version, which is "listed" where the dialect has none. */
export async function listed(tee: Driver, { domain, app }: Place): Promise<string | undefined> {
  const entry = (await entryOf(tee, domain))?.apps.find(({ id }) => id === app);
  return entry && (entry.version ?? "listed");
}

export const tests = [
  test("applications/install", "installs a TA, once", {
    checks: ["install-ta", "ta-twice"],
    async run({ tee }) {
      const place = await tee.prepare("1");
      if (!tee.expect("install-ta", await listed(tee, place), "the TA's entry").toBeOneOf(["1", "listed"])) return;
      await tee.refuses("ta-twice", "a second time", await tee.ta("InstallTA", place, "1"), ["taExists"]);
    },
  }),

  test("applications/update", "updates a TA, under a signer that comes with it", {
    checks: ["update-ta"],
    async run({ tee }) {
      const place = await tee.prepare("1");
      await tee.do({ ...await tee.ta("UpdateTA", place, "2", "successor"), signer: tee.signer("successor") });
      tee.expect("update-ta", await listed(tee, place), "the TA's entry").toBeOneOf(["2", "listed"]);
      if (tee.dialect.name !== "otrp") return;
      const { error } = await tee.try(await tee.ta("UpdateTA", place, "3", "successor"));
      tee.expect("update-ta", error, "the error for a further update by that signer").toBe(undefined);
    },
  }),

  test("applications/delete", "deletes a TA, and then finds none to update or delete", {
    checks: ["delete-ta", "missing-ta"],
    async run({ tee }) {
      const place = await tee.prepare("1");
      await tee.do(removal(place));
      if (!tee.expect("delete-ta", await listed(tee, place), "the TA's entry").toBe(undefined)) return;
      await tee.refuses("missing-ta", "of a deleted TA", removal(place), ["noTa"]);
      await tee.refuses("missing-ta", "of a deleted TA", await tee.ta("UpdateTA", place, "2"), ["noTa", "taInvalid"]);
    },
  }),

  ...([
    ["ta-aik", "key", "that is encrypted to another key"],
    ["ta-signer", "signer", "of an unknown signer"],
    ["ta-provider", "provider", "that names another provider"],
    ["ta-version-match", "stated-version", "whose binary has another version"],
  ] as const).map(([check, name, what]) =>
    test(`applications/${name}`, `refuses a TA ${what}`, {
      checks: [check],
      async run({ tee, entropy }) {
        const [place, other] = [await tee.prepare(), await tee.prepare()];
        for (const [command, version] of [["InstallTA", "1"], ["UpdateTA", "2"]] as const) {
          const order = await tee.ta(command, place, version);
          const wrong = check === "ta-signer" ? await tee.ta(command, place, version, "successor") : order;
          const refused = await tee.refuses(check, what, wrong, [
            "taInvalid",
            ...check === "ta-provider" ? ["noDomain", "badId"] as const : [],
          ], {
            draft({ head, content }, dialect): void {
              if (check === "ta-aik") {
                Object.assign(
                  head,
                  dialect.sealTa(order, tee.tam.conversation.aikOf(other.provider)!, entropy, tee.readings),
                );
              }
              if (check === "ta-provider") content!.provider = other.provider;
              if (check === "ta-version-match") content!.appVersion = "7";
            },
          });
          if (!refused) return;
          await tee.do(order);
        }
      },
    })
  ),

  test("applications/empty-update", "refuses an update with neither a binary nor data", {
    checks: ["ta-content"],
    async run({ tee }) {
      const order = await tee.ta("UpdateTA", await tee.prepare("1"), "2");
      if (
        await tee.refuses("ta-content", "with nothing in it", { ...order, binary: undefined }, ["invalid", "taInvalid"])
      ) await tee.do(order);
    },
  }),

  test("applications/downgrade", "refuses a version of a TA that is no higher", {
    checks: ["ta-version"],
    async run({ tee }) {
      const place = await tee.prepare("2");
      for (const [command, version] of [["UpdateTA", "1"], ["InstallTA", "1"], ["UpdateTA", "2"]] as const) {
        if (
          !await tee.refuses("ta-version", `of version ${version} over 2`, await tee.ta(command, place, version), [
            "taInvalid",
            "taExists",
          ])
        ) return;
      }
      await tee.do(await tee.ta("UpdateTA", place, "3"));
    },
  }),

  test("applications/proof", "refuses a TA of UUID version 5 whose proof is for another binary", {
    checks: ["proof"],
    async run({ tee, entropy }) {
      const place = await tee.prepare("1");
      const uuid = uuidFromName(place.provider);
      const order = await tee.ta("InstallTA", { ...place, uuid, app: tee.dialect.appId(uuid) }, "1");
      const proof = proveOwnership(order.app!, entropy.bytes(16), tee.pki.identity("provider").key);
      await tee.refuses("proof", "with a wrong proof", { ...order, proof }, ["badId", "taInvalid"]);
      await tee.refuses("proof", "with no proof", order, ["badId", "taInvalid"]);
    },
  }),

  test("applications/proof-update", "takes a TA of UUID version 5 with its proof, and no update with another's", {
    checks: ["proof"],
    hooks: ["derive"],
    async run({ tee, hook, entropy, inconclusive }) {
      const { key } = tee.pki.identity("provider");
      const printed = fromUtf8(await hook("derive", {}, utf8(keyToPem(publicKey(key)))));
      const uuid = parseUuid(printed?.trim() ?? "") ?? inconclusive('The hook "derive" printed no UUID.');
      const place = { ...await tee.prepare(), uuid, app: tee.dialect.appId(uuid) };
      for (const [command, version] of [["InstallTA", "1"], ["UpdateTA", "2"]] as const) {
        const order = await tee.ta(command, place, version);
        const proof = proveOwnership(place.app, entropy.bytes(16), key);
        if (!await tee.refuses("proof", "with a wrong proof", { ...order, proof }, ["badId", "taInvalid"])) return;
        // The form of a proof is partly the ASN.1 profile's, so a refusal of Assay's blames nobody.
        const { error } = await tee.try({ ...order, proof: proveOwnership(place.app, order.binary!, key) });
        if (error) inconclusive(`${command} with a valid proof got ${error}.`);
      }
    },
  }),
];
