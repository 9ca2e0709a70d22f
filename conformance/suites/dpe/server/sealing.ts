/** Sealing (6.11 to 6.13, 7.3). */
import { flip, indexOf, utf8 } from "../../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { keyFromSpki } from "../../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../../reference/common/random.ts";
import { sampleScheme } from "../../../../reference/dpe/derivation.ts";
import type { Args } from "../../../../reference/dpe/editions.ts";
import { hpkeSeal } from "../../../../reference/dpe/hpke.ts";
import type { DpeDriver, Held } from "./driver.ts";
import { needs, test } from "./shape.ts";

const DATA = utf8("thirty-two bytes to keep in here");

async function seal(dpe: DpeDriver, context: Held, more: Args = {}): Promise<Args & { data: Uint8Array }> {
  const label = dpe.label();
  return { label, data: (await context.use("Seal", { label, data: DATA, ...more })).data ?? new Uint8Array(1) };
}

/** Seals to the context's public key, if that is an X25519 one. */
async function sealTo(dpe: DpeDriver, context: Held, entropy: Random): Promise<Uint8Array | undefined> {
  const { publicKey } = await context.use("DeriveSealingPublicKey", { label: dpe.label() });
  const key = publicKey && keyFromSpki(publicKey);
  return key?.type === "okp" && key.curve === "X25519" ? hpkeSeal(key, DATA, entropy) : undefined;
}

async function unsealed(context: Held, args: Args): Promise<Uint8Array | undefined> {
  const { code, out } = await context.attempt("Unseal", args);
  return code === 0 ? out.data ?? new Uint8Array(0) : undefined;
}

export const tests = [
  test("seal/round-trip", "unseals what an equal context has sealed", {
    covers: ["dpe/6.11/round-trip"],
    applies: needs("seal unseal"),
    async run({ dpe, expect }) {
      const sealed = await seal(dpe, await dpe.child());
      expect("dpe/6.11/round-trip", await unsealed(await dpe.child(), sealed), "the unsealed data").toBe(DATA);
    },
  }),
  test("seal/encrypted", "hides what it seals, each time with a new nonce", {
    covers: ["dpe/7.3/sealed-data"],
    applies: needs("seal =symmetric-derivation"),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const [first, second] = [await seal(dpe, context), await seal(dpe, context)];
      expect("dpe/7.3/sealed-data", indexOf(first.data, DATA) >= 0, "whether it holds the data in the clear").toBe(
        false,
      );
      expect("dpe/7.3/sealed-data", second.data, "the same data, sealed again").notToBe(first.data);
    },
  }),

  test("seal/bound", "does not unseal altered data, nor with another label or context", {
    covers: ["dpe/6.12/bound"],
    applies: needs("seal unseal"),
    async run({ dpe, expect }) {
      const sealer = await dpe.child();
      const sealed = await seal(dpe, sealer);
      await sealer.use("Unseal", sealed);
      const cases: Record<string, Args> = {
        "a changed last byte": { data: flip(sealed.data) },
        "a changed middle byte": { data: flip(sealed.data, sealed.data.length >> 1) },
        "another label": { label: dpe.label(1) },
      };
      for (const [what, change] of Object.entries(cases)) {
        expect("dpe/6.12/bound", await unsealed(await dpe.child(), { ...sealed, ...change }), what).toBe(undefined);
      }
      const other = await dpe.child({ input: dpe.input(1) });
      expect("dpe/6.12/bound", await unsealed(other, sealed), "another context").toBe(undefined);
    },
  }),
  test("seal/firmware-update", "still unseals when only the firmware id has changed", {
    covers: ["dpe/7.3/sealing-cdi"],
    applies: needs("seal unseal =input-format"),
    async run({ dpe, expect }) {
      const sealed = await seal(dpe, await dpe.child({ input: sampleScheme.example("old") }));
      const updated = await dpe.child({ input: sampleScheme.example("new") });
      expect("dpe/7.3/sealing-cdi", await unsealed(updated, sealed), "the unsealed data").toBe(DATA);
    },
  }),
  // A new svn gives a new sealing key, so the policy is varied and the svn is not.
  test("seal/policy", "unseals at or above the least version, and not below", {
    covers: ["dpe/7.3/unseal-policy"],
    applies: needs("seal unseal unseal-policy =unseal-policy-format =input-format"),
    async run({ dpe, expect }) {
      for (const least of [4, 5, 6]) {
        const context = await dpe.child({ input: sampleScheme.example("layer", 5, 1) });
        const sealed = await seal(dpe, context, { unsealPolicy: encodeCbor(new Map([[1, least]])) });
        expect("dpe/7.3/unseal-policy", await unsealed(context, sealed), `the data at svn 5, of at least ${least}`)
          .toBe(least <= 5 ? DATA : undefined);
      }
    },
  }),
  test("seal/public-key", "unseals what was sealed to its public key, with that label only", {
    covers: ["dpe/6.13/asymmetric"],
    applies: needs("sealing-public asymmetric-unseal =asymmetric-derivation =public-key-format"),
    async run({ dpe, expect, entropy }) {
      const context = await dpe.child();
      const data = await sealTo(dpe, context, entropy);
      if (!expect("dpe/6.13/asymmetric", !!data, "whether the key is an X25519 one").toBe(true)) return;
      for (const which of [0, 1] as const) {
        const seen = await unsealed(context, { asymmetric: true, label: dpe.label(which), data });
        expect("dpe/6.13/asymmetric", seen, `the data, with label ${which}`).toBe(which === 0 ? DATA : undefined);
      }
    },
  }),
  test("seal/separate-key", "has different key pairs for sealing and for signing", {
    covers: ["dpe/6.13/separate-key"],
    applies: needs("sealing-public certify-key"),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const { publicKey } = await context.use("DeriveSealingPublicKey", { label: dpe.label() });
      expect("dpe/6.13/separate-key", publicKey, "the sealing key").notToBe(await context.fingerprint());
    },
  }),
  test("simulation/seal", "seals in simulation for the real context, and does not unseal there", {
    covers: ["dpe/5.6.2/same-keys", "dpe/6.12/simulation"],
    applies: needs("simulation init-context seal unseal"),
    async run({ dpe, expect }) {
      const simulation = await dpe.simulation();
      const sealed = await seal(dpe, simulation);
      expect("dpe/6.12/simulation", await unsealed(simulation, sealed), "the data, in simulation").toBe(undefined);
      expect("dpe/5.6.2/same-keys", await unsealed(await dpe.child(), sealed), "the data, for real").toBe(DATA);
    },
  }),

  test("simulation/asymmetric-unseal", "does not unseal with a simulation context's private key", {
    covers: ["dpe/6.12/simulation"],
    applies: needs(
      "simulation init-context sealing-public asymmetric-unseal =asymmetric-derivation =public-key-format",
    ),
    async run({ dpe, expect, entropy, inconclusive }) {
      for (const simulated of [false, true]) {
        const context = await (simulated ? dpe.simulation() : dpe.child());
        const data = await sealTo(dpe, context, entropy) ?? inconclusive("Its sealing key is not an X25519 one.");
        const seen = await unsealed(context, { asymmetric: true, label: dpe.label(), data });
        if (simulated) expect("dpe/6.12/simulation", seen, "the data, in simulation").toBe(undefined);
        else if (!seen) inconclusive("A real context does not unseal either.");
      }
    },
  }),
];
