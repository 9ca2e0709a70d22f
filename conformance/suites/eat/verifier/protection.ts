/** The cases about signatures and keys. */
import { base64url, concat, flip, fromBase64url, fromUtf8, hex, utf8 } from "../../../../reference/common/bytes.ts";
import { encodeCbor, Raw, Tagged } from "../../../../reference/common/cbor/mod.ts";
import { encrypt0, HEADERS } from "../../../../reference/common/cose/mod.ts";
import {
  type EcKey,
  type Key,
  pointOf,
  publicKey,
  symmetricKey,
  toJwk,
} from "../../../../reference/common/crypto/mod.ts";
import { signCompact } from "../../../../reference/common/jose/mod.ts";
import { Identity } from "../../../../reference/common/x509/mod.ts";
import { makeToken } from "../../../../reference/eat/attester.ts";
import type { Id } from "../../../../reference/eat/requirements.ts";
import type { Case, Trial } from "../common/trials.ts";
import { Maker } from "./maker.ts";

function secretOf({ random }: Maker): Key {
  return { ...symmetricKey(random.bytes(32)), kid: utf8("shared") };
}

export function maced(maker: Maker): Trial {
  return maker.trial("an HMAC", true, { key: secretOf(maker) });
}

/** Signed, then encrypted as a nested CWT. With `change`, which is made between the two, it is bad. */
export function encrypted({ random, time, form }: Maker, change?: (signed: Uint8Array) => Uint8Array): Trial {
  const maker = new Maker(random, time, form, "cbor");
  const secret = secretOf(maker);
  const seal = (claims: Uint8Array, key: Key): Uint8Array => {
    const signed = makeToken(claims, key).subarray(2);
    const message = encrypt0(change?.(signed) ?? signed, secret, {
      random,
      unprotected: [[HEADERS.kid, secret.kid]],
    });
    return maker.retag(encodeCbor(new Tagged(61, message)));
  };
  return maker.trial(`a ${change ? "changed " : ""}signature inside encryption`, !change, { seal, more: [secret] });
}

/** The last character of a JWT has spare bits, so the change is made further in. */
export function spoilt(token: Uint8Array): Uint8Array {
  return token[0] >= 0x80 ? flip(token) : token.with(-5, token.at(-5) === 0x41 ? 0x42 : 0x41);
}

/** With its signature or MAC, which has `size` bytes, cut to `length`. */
function cut(token: Uint8Array, size: number, length: number): Uint8Array {
  if (token[0] >= 0x80) {
    return concat(token.subarray(0, -size - 2), encodeCbor(token.subarray(-size).subarray(0, length)));
  }
  return utf8(fromUtf8(token)!.replace(/[^.]+$/, (seal) => base64url(fromBase64url(seal)!.subarray(0, length))));
}

function unprotected(maker: Maker, claims: Uint8Array): Uint8Array {
  if (maker.format === "cbor") return encodeCbor(new Tagged(601, new Raw(claims)));
  return utf8(`${base64url(utf8('{"alg":"none"}'))}.${base64url(claims)}.`);
}

/** Signed by a key that the token itself offers, in a certificate of its own making. */
function selfCertified(maker: Maker, claims: Uint8Array): Uint8Array {
  const key = { ...maker.newKey(), kid: undefined } as EcKey;
  const [certificate] = Identity.root(key, { subject: "Self-made", ca: false }).ders;
  if (maker.format === "cbor") {
    return maker.retag(makeToken(claims, key, "cbor", { unprotected: [[HEADERS.x5chain, certificate]] }));
  }
  return utf8(signCompact(claims, key, { protected: { x5c: [certificate.toBase64()], jwk: toJwk(publicKey(key)) } }));
}

function critical(maker: Maker, claims: Uint8Array, key: Key): Uint8Array {
  if (maker.format === "cbor") {
    return maker.retag(makeToken(claims, key, "cbor", { protected: [[HEADERS.crit, [-80000]], [-80000, 1]] }));
  }
  return utf8(signCompact(claims, key, { protected: { kid: fromUtf8(key.kid!), crit: ["vendor"], vendor: 1 } }));
}

export const cases: Case<Id, Maker>[] = [
  {
    name: "protection/signature",
    title: "refuses a token whose protection is absent or does not hold",
    requirement: "eat/3/checks-protection",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good(),
        maker.trial("a changed signature", false, { seal: (claims) => spoilt(maker.seal(claims)) }),
        maker.trial("an empty signature", false, { seal: (claims) => cut(maker.seal(claims), 64, 0) }),
        // These need no control: a verifier that lacks the curve refuses them too.
        ...(["P-384", "P-521"] as const).map((curve) =>
          maker.trial(`a changed signature on ${curve}`, false, {
            key: maker.newKey(curve),
            seal: (claims, key) => spoilt(maker.seal(claims, key)),
          })
        ),
        maker.trial("another key's signature", false, {
          seal: (claims, { kid }) => maker.seal(claims, { ...maker.newKey(), kid }),
        }),
        maker.trial("no envelope", false, { seal: (claims) => claims }),
        maker.trial("an envelope that does not protect", false, { seal: (claims) => unprotected(maker, claims) }),
        maker.trial("a MAC keyed with the public key", false, {
          seal: (claims, key) => maker.seal(claims, { ...symmetricKey(pointOf(key as EcKey)), kid: key.kid }),
        }),
      ]),
  },
  {
    name: "protection/own-key",
    title: "refuses a key that only the token vouches for",
    requirement: "eat/9.6/trusted-key",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good(),
        maker.trial("a self-signed certificate", false, { seal: (claims) => selfCertified(maker, claims) }),
      ]),
  },
  {
    name: "protection/critical",
    title: "refuses a critical header that it does not know",
    requirement: "eat/3/checks-protection",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good(),
        maker.trial("an unknown critical header", false, { seal: (claims, key) => critical(maker, claims, key) }),
      ]),
  },
  {
    name: "protection/mac",
    title: "accepts a MACed token",
    requirement: "eat/6.3.6/accepts-protection",
    feature: "mac",
    trials: (all) => all.inEach((maker) => [maced(maker)]),
  },
  {
    name: "protection/wrong-mac",
    title: "refuses a token whose MAC does not hold",
    requirement: "eat/3/checks-protection",
    feature: "mac",
    trials: (all) =>
      all.inEach((maker) => {
        const wrong = (what: string, change: (token: Uint8Array) => Uint8Array): Trial =>
          maker.trial(what, false, { key: secretOf(maker), seal: (claims, key) => change(maker.seal(claims, key)) });
        return [
          maced(maker),
          wrong("a changed MAC", spoilt),
          ...[0, 8].map((length) => wrong(`a MAC cut to ${length} bytes`, (token) => cut(token, 32, length))),
        ];
      }),
  },
  {
    name: "protection/encryption",
    title: "accepts a token that is signed and then encrypted",
    requirement: "eat/6.3.6/accepts-protection",
    feature: "encryption",
    trials: (maker) => [encrypted(maker)],
  },
  {
    name: "protection/wrong-encryption",
    title: "refuses an encrypted token whose ciphertext, or whose signature inside, does not hold",
    requirement: "eat/3/checks-protection",
    feature: "encryption",
    trials(maker): Trial[] {
      const second = encrypted(maker);
      const changed = { ...second, what: "a changed ciphertext", accept: false, token: spoilt(second.token) };
      return [encrypted(maker), changed, encrypted(maker, spoilt)];
    },
  },
  {
    name: "constrained/algorithms",
    title: "accepts ES256, ES384 and ES512",
    requirement: "eat/6.4/accepts-algorithms",
    feature: "constrained",
    trials: (maker) =>
      (["P-256", "P-384", "P-521"] as const).map((curve) =>
        maker.trial(`a key on ${curve}`, true, { key: maker.newKey(curve) })
      ),
  },
  {
    name: "constrained/finds-key",
    title: "finds the key by its id, and without one by the UEID",
    requirement: "eat/6.4/finds-key",
    feature: "constrained",
    trials(maker): Trial[] {
      const byUeid = { ...maker.newKey(), kid: utf8(hex(maker.ueid)) };
      const keys = [byUeid, maker.key];
      return [
        maker.trial(`the key id ${fromUtf8(maker.key.kid!)} and another key's UEID`, true, { keys }),
        maker.trial("a UEID and no key id", true, { key: { ...byUeid, kid: undefined }, keys }),
      ];
    },
  },
  {
    name: "constrained/key-id-first",
    title: "does not fall back on the UEID's key where there is a key id",
    requirement: "eat/6.4/finds-key",
    feature: "constrained",
    trials(maker): Trial[] {
      const byUeid = { ...maker.newKey(), kid: utf8(hex(maker.ueid)) };
      const key = { ...byUeid, kid: maker.key.kid };
      return [
        maker.good(),
        maker.trial("the signature of its UEID's key, and another key id", false, { key, keys: [byUeid, maker.key] }),
      ];
    },
  },
];
