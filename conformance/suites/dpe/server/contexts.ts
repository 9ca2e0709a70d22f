/** Contexts and their handles (5.6), and derivation (6.8). */
import { flip, fromHex, hex } from "../../../../reference/common/bytes.ts";
import { hmac, toSpki } from "../../../../reference/common/crypto/mod.ts";
import { initialCdis, keyPair, sampleScheme, secretOf } from "../../../../reference/dpe/derivation.ts";
import { asSample } from "../../../../reference/dpe/descriptor.ts";
import type { Args, CommandName } from "../../../../reference/dpe/editions.ts";
import { changingBytes, Held } from "./driver.ts";
import { needs, test } from "./shape.ts";

export const tests = [
  test("handles/single-use", "refuses a handle that has been used", {
    covers: ["dpe/5.6/single-use"],
    applies: needs("context-handles"),
    async run({ dpe, expect }) {
      const parent = await dpe.child();
      const old = parent.copy();
      const child = await parent.derive({ retain: dpe.facts.profile["max-contexts-per-session"] === undefined });
      expect("dpe/5.6/single-use", await child.alive(), "whether the new handle works").toBe(true);
      expect("dpe/5.6/single-use", await old.alive(), "whether the old handle works").toBe(false);
      const rotates: [CommandName, Args][] = dpe.offers("RotateContextHandle") ? [["RotateContextHandle", {}]] : [];
      for (const [name, args] of [...dpe.uses(), ...rotates]) {
        const context = await dpe.child();
        const spent = context.copy();
        await context.use(name, args);
        expect("dpe/5.6/single-use", await spent.alive(), `whether the handle works after ${name}`).toBe(false);
      }
    },
  }),
  test("handles/unguessable", "issues handles that are long and unlike each other", {
    covers: ["dpe/5.6/unguessable", "dpe/5.6/handle-length", "dpe/5.6/handle-limit"],
    applies: needs("context-handles"),
    async run({ dpe, expect }) {
      const handles: Uint8Array[] = [];
      while (handles.length < 5) handles.push((await dpe.child({ createCertificate: false })).handle ?? fromHex(""));
      // TF-M's handles are an index and a random number, of two bytes each.
      const least = dpe.edition.name === "tf-m" ? 2 : 6;
      expect("dpe/5.6/unguessable", changingBytes(handles), "bytes that vary among 5 handles").toBeBetween(
        least,
        65535,
      );
      expect("dpe/5.6/unguessable", new Set(handles.map(hex)).size, "different handles among 5").toBe(5);
    },
  }),
  test("handles/altered", "refuses a handle with one bit changed", {
    covers: ["dpe/5.6/handle-integrity"],
    applies: needs("context-handles"),
    async run({ dpe, expect }) {
      for (const at of [0, -1]) {
        const { session, handle = fromHex("00") } = await dpe.child();
        const altered = new Held(dpe, session, flip(handle, at, 0x10));
        expect("dpe/5.6/handle-integrity", await altered.alive(), "whether it works").toBe(false);
      }
    },
  }),
  test("handles/rotate", "keeps a context as it is when its handle is rotated", {
    covers: ["dpe/6.14/same-context"],
    applies: needs("rotate-context-handle context-handles"),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const before = await context.fingerprint();
      await context.use("RotateContextHandle");
      expect("dpe/6.14/same-context", await context.fingerprint(), "its key").toBe(before);
    },
  }),
  test("contexts/destroy", "forgets a destroyed context", {
    covers: ["dpe/6.15/destroys"],
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const copy = context.copy();
      await context.use("DestroyContext");
      expect("dpe/6.15/destroys", await copy.accepts("DeriveChild", dpe.deriving()), "whether it derives").toBe(false);
    },
  }),
  test("contexts/consumed", "forgets a context that a command was not told to retain", {
    covers: ["dpe/6/consumed"],
    applies: needs("context-handles"),
    async run({ dpe, expect, notApplicable }) {
      if (dpe.uses().length === 0) notApplicable("It has no command that Assay can use a context for.");
      for (const [name, args] of dpe.uses()) {
        const context = await dpe.child();
        const copy = context.copy();
        await context.use(name, { ...args, retain: undefined });
        expect("dpe/6/consumed", await copy.alive(), `whether it still works after ${name}`).toBe(false);
      }
    },
  }),
  test("contexts/seed-lock", "does not initialise a second real context from its internal seed", {
    covers: ["dpe/5.6.3/seed-lock"],
    applies: needs("init-context =initial-derivation"),
    async run({ dpe, expect, facts }) {
      const root = await dpe.root();
      await root.use("DestroyContext");
      const others = facts.encrypted && dpe.limit("sessions") > 1 ? [await dpe.open()] : [];
      for (const session of [root.session, ...others]) {
        const { code } = await dpe.send(session, "InitializeContext", dpe.initialising());
        const where = session === root.session ? "that" : "another";
        expect("dpe/5.6.3/seed-lock", code === 0, `whether a second succeeds in ${where} session`).toBe(false);
      }
    },
  }),
  test("default/exclusive", "never has the default context beside a handle", {
    covers: ["dpe/5.6.1/exclusive"],
    applies: needs("default-context"),
    async run({ dpe, expect }) {
      const root = await dpe.root({ useDefault: true });
      const child = await root.derive();
      const initialises = async (args: Args): Promise<boolean> =>
        (await dpe.send(root.session, "InitializeContext", { simulation: true, ...args })).code === 0;
      const simulates = dpe.has("simulation") && dpe.offers("InitializeContext");
      if (simulates) expect("dpe/5.6.1/exclusive", await initialises({}), "whether it adds a handle").toBe(false);
      const retained = await child.accepts("DeriveChild", dpe.deriving({ retain: true }));
      expect("dpe/5.6.1/exclusive", retained, "whether it keeps both parent and child").toBe(false);
      await child.alive();
      if (!simulates) return;
      await dpe.root();
      const session = await dpe.main();
      const { code } = await dpe.send(session, "InitializeContext", { simulation: true, useDefault: true });
      expect("dpe/5.6.1/exclusive", code === 0, "whether it adds a default context").toBe(false);
    },
  }),
  test("default/gone", "refuses the default context once it is destroyed or rotated", {
    covers: ["dpe/5.6.1/gone"],
    applies: needs("default-context"),
    async run({ dpe, expect }) {
      const rotates = dpe.has("rotate-context-handle") && dpe.has("context-handles");
      for (const name of rotates ? ["DestroyContext", "RotateContextHandle"] as const : ["DestroyContext"] as const) {
        const context = await (await dpe.root({ useDefault: true })).derive();
        await context.use(name);
        const derives = await new Held(dpe, context.session).accepts("DeriveChild", dpe.deriving());
        expect("dpe/5.6.1/gone", derives, `whether it derives after ${name}`).toBe(false);
      }
    },
  }),
  test("derive/deterministic", "derives one key from one input, and another from another", {
    covers: ["dpe/6.8/derivation"],
    async run({ dpe, expect }) {
      const keys = [];
      for (const which of [0, 1, 0] as const) {
        keys.push(await (await dpe.child({ input: dpe.input(which) })).fingerprint());
      }
      expect("dpe/6.8/derivation", keys[1], "the key from another input").notToBe(keys[0]);
      expect("dpe/6.8/derivation", keys[2], "the key from the same input").toBe(keys[0]);
      const grandchild = await (await dpe.child({ input: dpe.input(1) })).derive();
      expect("dpe/6.8/derivation", await grandchild.fingerprint(), "the key from another parent").notToBe(keys[0]);
    },
  }),
  test("derive/parent-kept", "leaves a retained parent as it was", {
    covers: ["dpe/6.8/parent-kept"],
    applies: ({ facts: { profile } }) =>
      (!!profile["supports-context-handles"] && profile["max-contexts-per-session"] !== 1) || "It holds one context.",
    async run({ dpe, expect }) {
      const parent = await (await dpe.root()).derive();
      const before = await parent.fingerprint();
      await parent.derive({ retain: true });
      expect("dpe/6.8/parent-kept", await parent.fingerprint(), "the parent's key").toBe(before);
    },
  }),
  test("derive/last-layer", "does not derive from a child that is not allowed to", {
    covers: ["dpe/6.8/no-derive"],
    async run({ dpe, expect }) {
      for (const renewed of [false, true]) {
        const last = await (await dpe.child()).derive({ allowDerive: false });
        if (renewed) await last.renew();
        const derives = await last.accepts("DeriveChild", dpe.deriving());
        expect("dpe/6.8/no-derive", derives, `whether it derives${renewed ? " once it has been used" : ""}`).toBe(
          false,
        );
        await last.alive();
      }
    },
  }),
  test("derive/internal-inputs", "mixes in each internal input", {
    covers: ["dpe/6.8/internal-inputs"],
    applies: ({ facts: { profile } }) =>
      !!(profile["supports-internal-dpe-info"] || profile["supports-internal-dpe-dice"]) ||
      "It has neither of the two.",
    async run({ dpe, expect }) {
      const without = await (await dpe.child()).fingerprint();
      for (const [index, name] of ["internal-dpe-info", "internal-dpe-dice"].entries()) {
        if (!dpe.has(name)) continue;
        const key = await (await dpe.child({ internalInputs: [index + 1] })).fingerprint();
        expect("dpe/6.8/internal-inputs", key, `the key with ${name}`).notToBe(without);
      }
    },
  }),
  test("derive/sample-keys", "derives the keys that the sample profile defines", {
    covers: ["dpe/7.3/derivations"],
    applies: needs("certify-key =initial-derivation =dice-derivation =asymmetric-derivation =input-format"),
    async run({ dpe, expect, settings: { internalSeed, seed = "" }, skip }) {
      const initial = initialCdis(fromHex(internalSeed ?? skip("The profile gives no internalSeed.")), fromHex(seed));
      const cdis = sampleScheme.next(initial, sampleScheme.measure(dpe.input()) ?? skip("firstInput is no TcbInfo."));
      const [context, label] = [await dpe.child(), dpe.label()];
      const expected = toSpki(keyPair(cdis.attest, "Attest", label));
      expect("dpe/7.3/derivations", await context.fingerprint(), "the attestation key").toBe(expected);
      if (dpe.has("eca-certificates") && asSample(dpe.facts.profile, "eca-certificate-format")) {
        const [, eca] = await context.chain();
        expect("dpe/7.3/derivations", eca?.spki, "the layer's ECA key").toBe(toSpki(keyPair(cdis.attest, "ECA")));
      }
      if (
        dpe.has("symmetric-sign") &&
        asSample(dpe.facts.profile, "symmetric-derivation", "to-be-signed-format", "signature-format")
      ) {
        const toBeSigned = new Uint8Array(32);
        const { signature } = await context.use("Sign", { symmetric: true, label, toBeSigned });
        const mac = hmac("sha256", secretOf(cdis.attest, "HMAC_Sign", label), toBeSigned);
        expect("dpe/7.3/derivations", signature, "the symmetric signature").toBe(mac);
      }
      if (!dpe.has("sealing-public")) return;
      const { publicKey } = await context.use("DeriveSealingPublicKey", { label });
      expect("dpe/7.3/derivations", publicKey, "the sealing key").toBe(toSpki(keyPair(cdis.seal, "Seal", label)));
    },
  }),
];
