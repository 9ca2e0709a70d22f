/** Signatures and certificates (6.8 to 6.10, 7.3). */
import { equal, flip } from "../../../../reference/common/bytes.ts";
import { lookUp, readCbor } from "../../../../reference/common/cbor/mod.ts";
import {
  generateKey,
  parseKeys,
  SCHEMES,
  testKey,
  toSpki,
  unlessRefused,
  usualScheme,
  verify,
} from "../../../../reference/common/crypto/mod.ts";
import { type Certificate, findExtension, isSignedBy } from "../../../../reference/common/x509/mod.ts";
import { ATTEST_LOC, POLICY_NAMES, tcbInfosOf, tcgPolicies } from "../../../../reference/dpe/certificates.ts";
import { asSample } from "../../../../reference/dpe/descriptor.ts";
import { needs, test } from "./shape.ts";

const LEAF = "certify-key =leaf-certificate-format";
const ECA = `${LEAF} eca-certificates =eca-certificate-format`;

function verifies(publicKey: Uint8Array | undefined, data: Uint8Array, signature: Uint8Array | undefined): boolean {
  const key = publicKey && unlessRefused(() => parseKeys(publicKey)[0]);
  if (!key || !signature || key.type === "symmetric") return false;
  const scheme = SCHEMES[usualScheme(key)];
  return verify(key, scheme, data, signature) ||
    (scheme.type === "ecdsa" && verify(key, { ...scheme, der: true }, data, signature));
}

function holds(certificate: Certificate | undefined, ...inputs: Uint8Array[]): boolean {
  const infos = certificate ? tcbInfosOf(certificate) : [];
  return inputs.every((input) => infos.some((info) => info && equal(info, input)));
}

export const tests = [
  test("sign/certified-key", "signs with the key that it certifies for the same label", {
    covers: ["dpe/6.9/same-key"],
    applies: needs("sign certify-key =to-be-signed-format"),
    async run({ dpe, expect, random, facts, edition, skip }) {
      const formats = ["public-key-format", "signature-format", "asymmetric-derivation"];
      const known = edition !== "r0.6" || asSample(facts.profile, ...formats);
      const [context, toBeSigned] = [await dpe.child(), random.bytes(32)];
      const { signature } = await context.use("Sign", { label: dpe.label(), toBeSigned });
      for (const which of [0, 1] as const) {
        const { publicKey } = await context.use("CertifyKey", { label: dpe.label(which) });
        const what = `whether it verifies with the key of ${which ? "another" : "its"} label`;
        const good = verifies(publicKey, toBeSigned, signature);
        if (which === 0 && !good && !known) skip("Its key or signature is of a form that Assay may not know.");
        expect("dpe/6.9/same-key", good, what).toBe(which === 0);
      }
    },
  }),
  test("sign/no-label", "takes an omitted label for the empty one", {
    covers: ["dpe/6.9/empty-label"],
    applies: needs("certify-key any-label"),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const { publicKey } = await context.use("CertifyKey", { label: new Uint8Array(0) });
      expect("dpe/6.9/empty-label", (await context.use("CertifyKey")).publicKey, "the key with no label").toBe(
        publicKey,
      );
    },
  }),

  test("sign/symmetric", "makes a MAC that depends on the label and the message", {
    covers: ["dpe/6.10/symmetric"],
    applies: needs("sign symmetric-sign"),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const mac = async (which: 0 | 1, mask: number): Promise<unknown> =>
        (await context.use("Sign", {
          symmetric: true,
          label: dpe.label(which),
          toBeSigned: flip(dpe.toBeSigned(), -1, mask),
        }))
          .signature;
      const first = await mac(0, 0);
      expect("dpe/6.10/symmetric", await mac(1, 0), "the MAC under another label").notToBe(first);
      expect("dpe/6.10/symmetric", await mac(0, 1), "the MAC of another message").notToBe(first);
    },
  }),
  test("simulation/sign", "does not sign with a simulation context", {
    covers: ["dpe/6.10/simulation"],
    applies: needs("simulation init-context sign"),
    async run({ dpe, expect }) {
      for (const symmetric of dpe.has("symmetric-sign") ? [false, true] : [false]) {
        const args = { symmetric, label: dpe.label(), toBeSigned: dpe.toBeSigned() };
        await (await dpe.child()).use("Sign", args);
        for (const renewed of [false, true]) {
          const simulation = await dpe.simulation();
          if (renewed) await simulation.renew();
          const what = `whether it signs${renewed ? " once it has been used" : ""}`;
          expect("dpe/6.10/simulation", await simulation.accepts("Sign", args), what).toBe(false);
        }
      }
    },
  }),
  test("simulation/external-key", "does not certify the client's key with a simulation context", {
    covers: ["dpe/6.9/simulation"],
    applies: needs("simulation init-context certify-key external-key"),
    async run({ dpe, expect }) {
      // Its own key is in whatever format it wants.
      const real = await dpe.child();
      const publicKey = await real.fingerprint();
      await real.use("CertifyKey", { publicKey });
      const certifies = await (await dpe.simulation()).accepts("CertifyKey", { publicKey });
      expect("dpe/6.9/simulation", certifies, "whether it certifies").toBe(false);
    },
  }),
  test("simulation/keys", "shows in simulation the key that the real context will have", {
    covers: ["dpe/5.6.2/same-keys"],
    applies: needs("simulation init-context sealing-public"),
    async run({ dpe, expect }) {
      const args = { label: dpe.label() };
      const { publicKey } = await (await dpe.simulation()).use("DeriveSealingPublicKey", args);
      const real = await (await dpe.child()).use("DeriveSealingPublicKey", args);
      expect("dpe/5.6.2/same-keys", publicKey, "the simulated sealing key").toBe(real.publicKey);
    },
  }),

  test("certificates/chain", "gives a linked chain whose leaf has the derived or the given key", {
    covers: ["dpe/6.9/chain"],
    applies: needs(`${LEAF} =public-key-format`),
    async run({ dpe, expect, entropy }) {
      const context = await (await dpe.child()).derive({ input: dpe.input(1) });
      const external = dpe.has("external-key") ? [toSpki(generateKey("P-256", entropy))] : [];
      for (const publicKey of [undefined, ...external]) {
        const out = await context.use("CertifyKey", { label: dpe.label(), publicKey });
        const chain = dpe.judge(out.chain);
        expect("dpe/6.9/chain", chain[0].spki, "the leaf's key").toBe((publicKey ?? out.publicKey)!);
        expect("dpe/6.9/chain", chain.length, "its length").toBeBetween(dpe.has("eca-certificates") ? 3 : 1, 64);
        const linked = chain.slice(1).every(({ key }, below) => isSignedBy(chain[below], key));
        expect("dpe/6.9/chain", linked, "whether each certificate is signed by the next").toBe(true);
      }
    },
  }),
  test("certificates/external-keys", "certifies a client's key of each common type", {
    covers: ["dpe/7.2/external-key"],
    applies: needs("certify-key external-key =public-key-format"),
    async run({ dpe, expect, random }) {
      for (const kind of ["Ed25519", "P-256", "P-384", "RSA-2048"] as const) {
        const certifies = await (await dpe.child()).accepts("CertifyKey", { publicKey: toSpki(testKey(kind, random)) });
        expect("dpe/7.2/external-key", certifies, `whether it certifies a key of ${kind}`).toBe(true);
      }
    },
  }),
  test("certificates/size", "keeps certificates within the size that it announces", {
    covers: ["dpe/7.2/certificate-size"],
    applies: (known) =>
      known.facts.profile["max-certificate-size"] === undefined ? "It announces none." : needs("certify-key")(known),
    run: async ({ dpe }) => void await (await dpe.child()).use("CertifyKey", { label: dpe.label() }),
  }),
  test("certificates/eca", "issues ECA certificates of the sample profile", {
    covers: ["dpe/7.3/eca-usage", "dpe/7.3/eca-policy", "dpe/7.3/tcb-info", "dpe/6.8/path-length"],
    applies: needs(ECA),
    async run({ dpe, expect }) {
      const [, last, first] = await (await (await dpe.child()).derive({ input: dpe.input(1), allowDerive: false }))
        .chain();
      expect("dpe/7.3/tcb-info", holds(first, dpe.input(0)), "whether the first layer's has its input").toBe(true);
      expect("dpe/7.3/tcb-info", holds(last, dpe.input(1)), "whether the second layer's has its input").toBe(true);
      expect("dpe/6.8/path-length", last?.basicConstraints?.pathLength, "the last layer's path length").toBe(0);
      expect("dpe/6.8/path-length", first?.basicConstraints?.pathLength, "the first layer's").toBe(undefined);
    },
  }),
  test("certificates/by-default", "certifies a layer when it is not told whether to", {
    covers: ["dpe/6.8/default-certificate"],
    applies: needs("certify-key eca-certificates"),
    async run({ dpe, expect }) {
      const lengths = [];
      for (const createCertificate of [true, undefined]) {
        const context = await dpe.child({ createCertificate });
        lengths.push((await context.use("CertifyKey", { label: dpe.label() })).chain?.length);
      }
      expect("dpe/6.8/default-certificate", lengths[1], "the chain's length").toBe(lengths[0]);
    },
  }),

  test("certificates/leaf", "issues leaves of the sample profile, with the policies asked for", {
    covers: ["dpe/7.3/leaf-usage", "dpe/7.3/leaf-policy"],
    applies: needs(LEAF),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      expect("dpe/7.3/leaf-policy", tcgPolicies((await context.chain())[0]), "the default policies").toBe([ATTEST_LOC]);
      const all = POLICY_NAMES.flatMap((name, index) => dpe.has(name) ? [6 + index] : []);
      for (const policies of [...all.map((one) => [one]), ...all.length > 1 ? [all] : []]) {
        expect("dpe/7.3/leaf-policy", tcgPolicies((await context.chain({ policies }))[0]), "the policies").toBe(
          policies,
        );
      }
    },
  }),
  test("certificates/accumulated", "puts inputs that got no certificate into the next", {
    covers: ["dpe/6.8/accumulates", "dpe/6.9/accumulated"],
    applies: needs(`${LEAF} =input-format`),
    async run({ dpe, expect }) {
      const context = await dpe.child({ createCertificate: false });
      for (const which of ["first", "second"]) {
        const [leaf] = await context.chain();
        expect("dpe/6.9/accumulated", holds(leaf, dpe.input()), `whether the ${which} leaf has the input`).toBe(true);
      }
      const chain = await (await context.derive({ input: dpe.input(1) })).chain();
      const next = chain[dpe.has("eca-certificates") ? 1 : 0];
      expect("dpe/6.8/accumulates", holds(next, dpe.input(0), dpe.input(1)), "whether the next has both").toBe(true);
    },
  }),
  test("certificates/internal-inputs", "shows an internal input in the layer's certificate", {
    covers: ["dpe/7.3/internal-extension"],
    applies: needs(`${ECA} internal-dpe-info =internal-dpe-info-type`),
    async run({ dpe, expect, skip }) {
      const [, eca] = await (await dpe.child({ internalInputs: [1] })).chain();
      const shows = ({ value }: { value: Uint8Array }): boolean => lookUp(readCbor(value).item, 1)?.type === "bytes";
      const found = eca && findExtension(eca, dpe.oids.internal);
      const other = !found && eca?.extensions.find(shows);
      if (other) skip(`The extension seems to be ${other.oid}; set internalOid to that.`);
      expect("dpe/7.3/internal-extension", !!found && shows(found), "whether it has dpe-info").toBe(true);
    },
  }),
];
