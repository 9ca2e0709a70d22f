/** Session migration (5.7.2, 6.5, 6.6). The exported data is opaque, so any two DPEs of one make can be tested. */
import { equal, fromHex, indexOf, utf8 } from "../../../../reference/common/bytes.ts";
import { childrenOf } from "../../../../reference/common/cbor/item.ts";
import { type Item, readCbor } from "../../../../reference/common/cbor/mod.ts";
import { generateKey, SCHEMES, toSpki, verify } from "../../../../reference/common/crypto/mod.ts";
import { type Certificate, Der, findExtension, ifWellFormed } from "../../../../reference/common/x509/mod.ts";
import { type ClientSession, DpeError, PLAINTEXT } from "../../../../reference/dpe/client.ts";
import { keyPair } from "../../../../reference/dpe/derivation.ts";
import { ATTRIBUTES, type Attributes, readDescriptor } from "../../../../reference/dpe/descriptor.ts";
import type { Args } from "../../../../reference/dpe/editions.ts";
import { hpkeOpen } from "../../../../reference/dpe/hpke.ts";
import { codeName, UNJUDGED } from "../../../../reference/dpe/messages.ts";
import { DpeDriver, Held } from "./driver.ts";
import { needs, test } from "./shape.ts";

const MIGRATION = "session-migration export-session import-session";
const PSK = utf8("agreed beforehand");

/** An identity to export to. The DPE's own will do where nothing is imported. */
async function identityOf(context: Held): Promise<Uint8Array | undefined> {
  return (await context.use("ImportSession")).identity;
}

async function exports(
  dpe: DpeDriver,
  by: ClientSession,
  target: ClientSession,
  identity?: Uint8Array,
): Promise<boolean> {
  return (await dpe.send(by, "ExportSession", { sessionId: target.id, identity })).code === 0;
}

/** A session that another has exported. */
async function exportedSession(
  dpe: DpeDriver,
): Promise<{ by: ClientSession; target: ClientSession; identity?: Uint8Array }> {
  const context = await dpe.child();
  const [identity, target] = [await identityOf(context), await dpe.open({ migratable: true })];
  if (!await dpe.executes(target) || !await exports(dpe, context.session, target, identity)) {
    throw new DpeError("A migratable session does not work, or is not exported.");
  }
  dpe.disown(target);
  return { by: context.session, target, identity };
}

interface Migration {
  importer: DpeDriver;
  /** The migrating context, as the importer will know it. */
  moved: Held;
  before?: Uint8Array;
  identity?: Uint8Array;
  /** Whether a new child of the importer's root takes the data. */
  imports(change?: Args, parent?: Args): Promise<boolean>;
}

async function prepare(dpe: DpeDriver): Promise<Migration> {
  return await exportTo(new DpeDriver(dpe.test, dpe.facts, true), dpe, await migratable(dpe));
}

async function migratable(dpe: DpeDriver, args: Args = {}): Promise<Held> {
  return await (await dpe.root({}, { migratable: true })).derive(args);
}

/** `under` derives the importer's context, which is to be the parent. */
async function exportTo(importer: DpeDriver, dpe: DpeDriver, context: Held, under: Args = {}): Promise<Migration> {
  const before = await context.fingerprint();
  const identity = await identityOf(await importer.child(under));
  const args = { sessionId: context.session.id, identity, psk: PSK };
  const { exported } = await dpe.client.call(await dpe.open(), "ExportSession", args);
  dpe.disown(context.session);
  async function imports(change: Args = {}, parent: Args = under): Promise<boolean> {
    const accepted = await (await importer.child(parent)).accepts("ImportSession", { exported, psk: PSK, ...change });
    if (accepted) importer.adopt(context.session);
    return accepted;
  }
  return { importer, moved: new Held(importer, context.session, context.handle), before, identity, imports };
}

/** The exporter's chain and the proof, from a DpePostMigration extension. The chain is DER, or a CBOR array of it. */
function carried(
  dpe: DpeDriver,
  certificate: Certificate,
  oid: string = dpe.oids.postMigration,
): { chain: Certificate[]; proof: Uint8Array } | undefined {
  const found = findExtension(certificate, oid);
  const { item } = readCbor(found?.value ?? new Uint8Array(0));
  const [bytes, proof] = item?.type === "array" ? item.value : [];
  if (bytes?.type !== "bytes" || proof?.type !== "bytes") return undefined;
  const list = readCbor(bytes.value).item;
  const encoded = list?.type === "array"
    ? list.value.map((one) => one.type === "bytes" ? one.value : one.encoded)
    : ifWellFormed(() => Der.all(bytes.value).map((one) => one.bytes));
  return encoded && { chain: dpe.judge(encoded, false), proof: proof.value };
}

/** The certificate that shows the latest migration. The text gives that extension no identifier. */
function holderIn(dpe: DpeDriver, chain: Certificate[]): Certificate | undefined {
  const holder = chain.find((certificate) => carried(dpe, certificate));
  const other = !holder && chain.flatMap((one) => one.extensions.filter(({ oid }) => carried(dpe, one, oid)))[0];
  return other ? dpe.test.skip(`The extension seems to be ${other.oid}; set postMigrationOid to that.`) : holder;
}

async function imported({ imports, moved }: Migration): Promise<Held> {
  if (!await imports()) throw new DpeError("The session is not imported.");
  return moved;
}

/** Whatever could be a CDI: each 32 bytes of a byte string that has room for just one to four. */
function cdisIn(item: Item | undefined): Uint8Array[] {
  if (item?.type !== "bytes") return item ? [...childrenOf(item)].flatMap(cdisIn).slice(0, 64) : [];
  const { value } = item;
  const count = value.length % 32 === 0 && value.length <= 128 ? value.length / 32 : 0;
  return Array.from({ length: count }, (_, at) => value.subarray(32 * at, 32 * at + 32));
}

export const tests = [
  test("migration/identity", "gives an importer's identity, and keeps the context", {
    covers: ["dpe/6.6/identity"],
    applies: needs(MIGRATION),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const { identity } = await context.use("ImportSession", { retain: false });
      expect("dpe/6.6/identity", !!identity?.length, "whether there is an identity").toBe(true);
      expect("dpe/6.6/identity", await context.alive(), "whether the context works").toBe(true);
    },
  }),
  test("migration/refusals", "exports neither an ordinary session nor the one that asks", {
    covers: ["dpe/5.7.2/migratable", "dpe/5.7.2/other-session"],
    applies: needs(MIGRATION),
    async run({ dpe, expect }) {
      const { by, identity } = await exportedSession(dpe);
      for (const migratable of [undefined, false]) {
        const session = await dpe.open({ migratable });
        const what = `whether it exports a session with is-migratable ${migratable ?? "omitted"}`;
        if (expect("dpe/5.7.2/migratable", await exports(dpe, by, session, identity), what).toBe(false)) {
          await dpe.close(session);
        }
      }
      const own = await dpe.open({ migratable: true });
      expect("dpe/5.7.2/other-session", await exports(dpe, own, own, identity), "whether one exports itself").toBe(
        false,
      );
    },
  }),
  test("migration/quiescent", "leaves an exported session to its migration session alone, and ends it with that", {
    covers: ["dpe/5.7.2/quiescent", "dpe/5.7.2/exclusive", "dpe/5.7.2/closed-with"],
    applies: needs(MIGRATION),
    async run({ dpe, expect }) {
      const { by, target, identity } = await exportedSession(dpe);
      const third = await dpe.open();
      expect("dpe/5.7.2/quiescent", await dpe.executes(target), "whether it takes a command").toBe(false);
      if (dpe.offers("SyncSession")) {
        const { code } = await dpe.send(PLAINTEXT, "SyncSession", { sessionId: target.id, counter: 0 });
        expect("dpe/5.7.2/quiescent", code, "the code for SyncSession of it", codeName).notToBe(0);
      }
      expect("dpe/5.7.2/exclusive", await exports(dpe, by, target, identity), "whether it is exported again").toBe(
        true,
      );
      expect("dpe/5.7.2/exclusive", await exports(dpe, third, target, identity), "whether a third exports it").toBe(
        false,
      );
      await dpe.close(by);
      expect("dpe/5.7.2/closed-with", await exports(dpe, third, target, identity), "whether it is there").toBe(false);
    },
  }),
  test("migration/session", "gives a migratable session a wide id, and only children that may derive", {
    covers: ["dpe/5.7.2/unique-ids", "dpe/5.7.2/may-derive"],
    applies: needs(MIGRATION),
    async run({ dpe, expect }) {
      const context = await (await dpe.root({}, { migratable: true })).derive();
      const ids = [context.session.id, (await dpe.open({ migratable: true })).id].map(BigInt);
      const apart = ids[0] > ids[1] ? ids[0] - ids[1] : ids[1] - ids[0];
      expect("dpe/5.7.2/unique-ids", ids, "two ids").toSatisfy(
        () => ids[0] >= 2 ** 32 || (apart > 256 && ids.some((id) => id >= 2 ** 20)),
        "wide, or far apart and of more than 20 bits",
      );
      const { code } = await context.attempt("DeriveChild", dpe.deriving({ allowDerive: false }));
      expect("dpe/5.7.2/may-derive", code, "the code for a child that may not derive", codeName).notToBe(0);
    },
  }),
  test("migration/derived", "exports a derived session only if that was asked to be migratable", {
    covers: ["dpe/6.8/migratable"],
    applies: needs(`${MIGRATION} derived-sessions`),
    async run({ dpe, expect }) {
      const identity = await identityOf(await dpe.child());
      for (const migratable of [undefined, true]) {
        const parent = await dpe.child();
        const { session } = await dpe.client.deriveSession(
          parent.session,
          dpe.deriving({ handle: parent.handle, migratable }),
        );
        const exported = await exports(dpe, parent.session, session, identity);
        if (!exported) dpe.adopt(session);
        expect("dpe/6.8/migratable", exported, `whether it is, with the argument ${migratable ?? "omitted"}`).toBe(
          !!migratable,
        );
      }
      const { code } = await (await dpe.child()).attempt("DeriveChild", dpe.deriving({ migratable: true }));
      expect("dpe/6.8/migratable", code, "the code where there is no new session", codeName).toBe(0);
    },
  }),

  // Assay is the importer here, so it can read what is exported.
  test("migration/withheld", "exports neither a context's own CDI nor anything of another session", {
    covers: ["dpe/5.7.2/withheld"],
    applies: needs(`${MIGRATION} certify-key =session-migration-protocol =asymmetric-derivation =public-key-format`),
    async run({ dpe, expect, entropy, settings, inconclusive }) {
      const context = await migratable(dpe);
      const before = await context.fingerprint();
      const [by, key, psk] = [await dpe.open(), generateKey("X25519", entropy), entropy.bytes(32)];
      const other = await dpe.open({ migratable: true });
      const args = { sessionId: context.session.id, identity: toSpki(key), psk };
      const { exported = new Uint8Array(0) } = await dpe.client.call(by, "ExportSession", args);
      dpe.disown(context.session);
      const plaintext = hpkeOpen(key, exported, { psk }) ??
        inconclusive("The exported data does not open as HPKE's encapsulated key and ciphertext.");
      const secrets = [by, other].flatMap(({ channel }) => [channel!.commands.key, channel!.responses.key]);
      if (settings.internalSeed) secrets.push(fromHex(settings.internalSeed));
      const leaks = secrets.some((secret) => indexOf(plaintext, secret) >= 0);
      expect("dpe/5.7.2/withheld", leaks, "whether it holds another session's key, or the internal seed").toBe(false);
      const candidates = cdisIn(readCbor(plaintext).item);
      if (candidates.length === 0) inconclusive("The exported data is not CBOR in which a CDI can be found.");
      const own = candidates.some((cdi) => equal(toSpki(keyPair(cdi, "Attest", dpe.label())), before!));
      expect("dpe/5.7.2/withheld", own, "whether it holds the CDI from before the migration").toBe(false);
    },
  }),

  test("migration/import", "carries a session and its handles to another DPE, under new keys", {
    covers: ["dpe/5.7.2/transparent", "dpe/5.7.2/new-keys"],
    applies: needs(MIGRATION),
    links: ["importer"],
    async run({ dpe, expect }) {
      const { moved, before, imports } = await prepare(dpe);
      if (!expect("dpe/5.7.2/transparent", await imports(), "whether it is imported").toBe(true)) return;
      const after = await moved.fingerprint().catch((error) =>
        error instanceof DpeError ? null : Promise.reject(error)
      );
      expect("dpe/5.7.2/transparent", after !== null, "whether the handle works at the importer").toBe(true);
      expect("dpe/5.7.2/new-keys", after, "the context's key").notToBe(before);
    },
  }),
  test("migration/every-context", "carries each context of a session", {
    covers: ["dpe/5.7.2/transparent"],
    applies: (known) =>
      known.facts.profile["max-contexts-per-session"] === 1
        ? "It holds one context."
        : needs(`${MIGRATION} context-handles`)(known),
    links: ["importer"],
    async run({ dpe, expect }) {
      const parent = await migratable(dpe);
      const { session, handle } = await parent.derive({ retain: true });
      const migration = await exportTo(new DpeDriver(dpe.test, dpe.facts, true), dpe, parent);
      const moved = [await imported(migration), new Held(migration.importer, session, handle)];
      for (const [index, context] of moved.entries()) {
        expect("dpe/5.7.2/transparent", await context.alive(), `whether handle ${index + 1} works at the importer`)
          .toBe(true);
      }
    },
  }),

  test("migration/wrong-importer", "is not imported with another key, nor by another context", {
    covers: ["dpe/5.7.2/psk", "dpe/6.5/for-importer"],
    applies: needs(MIGRATION),
    links: ["importer"],
    async run({ dpe, expect, inconclusive }) {
      const { imports } = await prepare(dpe);
      if (
        !expect("dpe/5.7.2/psk", await imports({ psk: utf8("another") }), "whether it is, with another key").toBe(false)
      ) return;
      const elsewhere = await imports({}, { input: dpe.input(1) });
      if (!expect("dpe/6.5/for-importer", elsewhere, "whether it is, by another context").toBe(false)) return;
      if (!await imports()) inconclusive("It is not imported with the right key and context either.");
    },
  }),
  test("migration/certificates", "shows the migration in the importer's certificates", {
    covers: ["dpe/5.7.2/represented", "dpe/5.7.2/export-leaf"],
    applies: needs(`${MIGRATION} certify-key =eca-certificate-format =leaf-certificate-format`),
    links: ["importer"],
    async run({ dpe, expect, skip }) {
      const migration = await prepare(dpe);
      const holder = holderIn(dpe, await (await (await imported(migration)).derive()).chain());
      if (!expect("dpe/5.7.2/represented", !!holder, `whether one has ${dpe.oids.postMigration}`).toBe(true)) return;
      const { chain: [leaf], proof } = carried(dpe, holder!)!;
      // The subject public key may be read as the whole structure or as the key's own bytes.
      const proved = [holder!.spki, holder!.spki.subarray(-32)].some((data) =>
        leaf.key && verify(leaf.key, SCHEMES.EdDSA, data, proof)
      );
      expect("dpe/5.7.2/represented", proved, "whether the exporter's leaf key signs the subject key").toBe(true);
      expect("dpe/5.7.2/export-leaf", leaf.basicConstraints?.ca ?? false, "whether that leaf is a CA's").toBe(false);
      const naming = leaf.extensions.filter(({ value }) => equal(value, migration.identity!)).map(({ oid }) => oid);
      if (naming.length > 0 && !naming.includes(dpe.oids.preMigration)) {
        skip(`The extension seems to be ${naming[0]}; set preMigrationOid to that.`);
      }
      expect("dpe/5.7.2/export-leaf", naming.length > 0, "whether it names the importer").toBe(true);
    },
  }),
  test("migration/twice", "shows both migrations of a context that has gone there and back", {
    covers: ["dpe/5.7.2/each-migration"],
    applies: needs(`${MIGRATION} certify-key =eca-certificate-format =leaf-certificate-format`),
    links: ["importer"],
    async run({ dpe, expect, inconclusive }) {
      const there = await prepare(dpe);
      const moved = await imported(there);
      // The first DPE still has the exported session's id.
      await dpe.restart();
      const back = await imported(await exportTo(dpe, there.importer, moved));
      const holder = holderIn(dpe, await (await back.derive()).chain()) ??
        inconclusive("It shows no migration at all.");
      const earlier = holderIn(dpe, carried(dpe, holder)!.chain);
      expect("dpe/5.7.2/each-migration", !!earlier, "whether the exporter's chain shows the first").toBe(true);
    },
  }),
  test("migration/mixing", "derives an imported context's keys from the exported context and from its new parent", {
    covers: ["dpe/5.7.2/mixing"],
    applies: needs(MIGRATION),
    links: ["importer"],
    async run({ dpe, expect }) {
      const importer = new DpeDriver(dpe.test, dpe.facts, true);
      const keys = [];
      for (const [own, parent] of [[0, 0], [1, 0], [0, 1]] as const) {
        const context = await migratable(dpe, { input: dpe.input(own) });
        const moved = await imported(await exportTo(importer, dpe, context, { input: dpe.input(parent) }));
        keys.push(await moved.fingerprint());
      }
      expect("dpe/5.7.2/mixing", keys[1], "the key of another exported context").notToBe(keys[0]);
      expect("dpe/5.7.2/mixing", keys[2], "the key under another parent").notToBe(keys[0]);
    },
  }),
  test("migration/identities", "has another identity key than the second DPE", {
    covers: ["dpe/5.7.1/unique-identity"],
    applies: needs(MIGRATION),
    links: ["importer"],
    async run({ dpe, expect }) {
      const importer = new DpeDriver(dpe.test, dpe.facts, true);
      for (const one of [dpe, importer]) await one.open();
      expect("dpe/5.7.1/unique-identity", importer.key!.x, "the second DPE's key").notToBe(dpe.key!.x);
    },
  }),

  test("migration/same-profile", "has the same profile as the second DPE", {
    covers: ["dpe/5.7.2/same-profile"],
    applies: needs(`${MIGRATION} get-profile`),
    links: ["importer"],
    async run({ dpe, expect }) {
      const profiles: Attributes[] = [];
      for (const one of [dpe, new DpeDriver(dpe.test, dpe.facts, true)]) {
        const { descriptor } = await one.client.call(await one.main(), "GetProfile");
        profiles.push(readDescriptor(descriptor as Item, UNJUDGED));
      }
      const differing = ATTRIBUTES.filter((name) => profiles[0][name] !== profiles[1][name]);
      expect("dpe/5.7.2/same-profile", differing, "the attributes that differ").toBe([]);
    },
  }),
];
