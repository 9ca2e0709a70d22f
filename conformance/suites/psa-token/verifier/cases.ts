import { flip } from "../../../../reference/common/bytes.ts";
import { holdsIn } from "../../../../reference/common/catalogue.ts";
import { encodeCbor, itemOf, odd, readCbor, Tagged, type Value } from "../../../../reference/common/cbor/mod.ts";
import { HEADERS, type WriteOptions } from "../../../../reference/common/cose/mod.ts";
import { ALGORITHM_NAMES, makeToken } from "../../../../reference/psa-token/attester.ts";
import { HASH_SIZES } from "../../../../reference/psa-token/claims.ts";
import { type Id, requirements } from "../../../../reference/psa-token/requirements.ts";
import type { Case, Trial } from "../../eat/common/trials.ts";
import {
  claimMap,
  withClaims,
  WRONG_ENCODINGS,
  WRONG_MACS,
  WRONG_SIGNATURES,
  wrongClaims,
  type WrongToken,
} from "../wrong.ts";
import type { Maker } from "./maker.ts";

/** Those that break a must of the maker's edition. */
function musts({ edition }: Maker, wrongs: readonly WrongToken[]): WrongToken[] {
  return wrongs.filter(({ breaks }) => {
    const rule = requirements.get(breaks)!;
    return rule.level === "must" && holdsIn(rule, edition);
  });
}

function paths(maker: Maker, wanted: Record<string, string>): Trial[] {
  const wrong = maker.pki.paths.filter(({ requirement }) => requirement in wanted);
  return [
    maker.certified(),
    ...wrong.map(({ requirement, chain, crls }) => maker.certified(wanted[requirement], chain, crls)),
  ];
}

/** On P-521 every other r begins with a zero byte. */
function withLeadingZero(maker: Maker): Trial {
  const device = maker.another("ES512");
  while (true) {
    const trial = maker.good("a signature that begins with a zero byte", {}, device);
    if (trial.token.at(-2 * 66) === 0) return trial;
  }
}

function withHeaders(maker: Maker, what: string, headers: WriteOptions["protected"]): Trial {
  return maker.trial(what, false, (device, nonce) => makeToken(device, { nonce }, { protected: headers }));
}

const ACCEPTING: Case<Id, Maker>[] = [
  {
    name: "accepts/claims",
    title: "accepts every allowed form of the claims",
    requirement: "psa-token/5.1.3/optional-claims",
    trials(maker): Trial[] {
      const legacy = maker.edition === "legacy";
      const hashed = (size: number): { measurement: Uint8Array; signerId: Uint8Array } => ({
        measurement: maker.random.bytes(size),
        signerId: maker.random.bytes(size),
      });
      const bare = { certificationReference: undefined, verificationService: undefined, components: [hashed(32)] };
      return [
        ...HASH_SIZES.map((size) => maker.good(`a nonce of ${size} bytes`, {}, undefined, size)),
        maker.good("only the mandatory claims", legacy ? bare : { ...bare, bootSeed: undefined }),
        maker.good("measurements of every size", { components: HASH_SIZES.map(hashed) }),
        ...[-(2 ** 31), 2 ** 31 - 1].map((clientId) => maker.good(`the client id ${clientId}`, { clientId })),
        maker.good("a minor lifecycle state", { lifecycle: 0x30ff }),
        ...legacy ? [] : [maker.good("a boot seed of 8 bytes", { bootSeed: maker.random.bytes(8) })],
      ];
    },
  },
  {
    name: "accepts/algorithms",
    title: "accepts all six algorithms",
    requirement: "psa-token/5.2/accepts-algorithms",
    trials: (maker) => [
      ...ALGORITHM_NAMES.map((alg) => maker.good(`the algorithm ${alg}`, {}, maker.another(alg))),
      withLeadingZero(maker),
    ],
  },
  {
    name: "accepts/any-serialization",
    title: "accepts heads that are longer than needed, and claims in any order",
    requirement: "psa-token/5.1.1/tolerant",
    trials: (maker) => [
      maker.trial("long heads in its claims", true, withClaims((claims) => odd.allLongHeads(itemOf(claims)))),
      maker.trial("its claims in reverse", true, withClaims((claims) => new Map([...claims].reverse()))),
      maker.trial(
        "long heads in its protected header",
        true,
        (device, nonce) => makeToken(device, { nonce }, { protected: Uint8Array.of(0xa1, 0x18, 1, 0x38, 6) }),
      ),
      maker.trial(
        "long heads in its envelope",
        true,
        (device, nonce) =>
          encodeCbor(new Tagged(18, odd.allLongHeads(readCbor(makeToken(device, { nonce }, { tagged: false })).item!))),
      ),
    ],
  },
  {
    name: "accepts/unknown-claims",
    title: "ignores claims that it does not know",
    requirement: "psa-token/5.1.3/unknown-claims",
    trials: (maker) =>
      ([[-80000, new Map([[1, [true]]])], [99999, 1.5], ["vendor", "text"]] as [Value, Value][]).map((claim) =>
        maker.good(`the unknown claim ${claim[0]}`, { others: new Map([claim]) })
      ),
  },
  {
    name: "accepts/legacy",
    title: "accepts tokens of the legacy profile",
    requirement: "psa-token/4.6/accepts-legacy",
    trials: (maker) => [maker.good("the legacy profile", {}, maker.another("ES256", "legacy"))],
  },
];

const REFUSING: Case<Id, Maker>[] = [
  {
    name: "refuses/signature",
    title: "refuses a token whose signature does not hold, or that has none",
    requirement: "psa-token/8/signature",
    trials: (maker) => [
      ...maker.refusals(WRONG_SIGNATURES),
      maker.trial("no envelope", false, (device, nonce) => encodeCbor(claimMap(device, nonce))),
    ],
  },
  {
    name: "refuses/mac",
    title: "refuses a token whose MAC does not hold",
    requirement: "psa-token/8/signature",
    feature: "mac",
    trials: (maker) => maker.refusals(WRONG_MACS, maker.another("HS256")),
  },
  {
    name: "refuses/other-device",
    title: "refuses a token that one device signed in the name of another",
    requirement: "psa-token/5.2/key-by-instance-id",
    trials(maker): Trial[] {
      const other = maker.another();
      const { keys } = maker.good(undefined, {}, other);
      return [maker.good(), maker.bad("another device's instance id", { instanceId: other.claims.instanceId })]
        .map((trial) => ({ ...trial, keys: [...trial.keys, ...keys] }));
    },
  },
  {
    name: "refuses/encoding",
    title: "refuses a token that is wrongly encoded",
    requirement: "psa-token/8/encoding",
    trials: (maker) => [
      ...maker.refusals(musts(maker, WRONG_ENCODINGS)),
      withHeaders(maker, "a repeated header", encodeCbor(odd.entries([[HEADERS.alg, 5], [HEADERS.alg, -7]]))),
      withHeaders(maker, "an unknown critical header", [[HEADERS.crit, [-80000]], [-80000, 1]]),
    ],
  },
  {
    name: "refuses/stale",
    title: "refuses a token for another challenge",
    requirement: "psa-token/5.1.2/expected-nonce",
    trials(maker): Trial[] {
      const [first, long] = [maker.good(), maker.good("only the start of the challenge", {}, undefined, 64)];
      return [
        first,
        { ...maker.bad("an earlier challenge's nonce"), token: first.token },
        maker.trial(
          "one bit of its nonce changed",
          false,
          (device, nonce) => makeToken(device, { nonce: flip(nonce) }),
        ),
        { ...long, accept: false, token: makeToken(maker.device, { nonce: long.nonce.subarray(0, 32) }) },
      ];
    },
  },
  {
    name: "refuses/client-id",
    title: "refuses a client id that is 0 or absent",
    requirement: "psa-token/4.1.2/checked",
    trials: (
      maker,
    ) => [
      maker.good(),
      maker.bad("the client id 0", { clientId: 0 }),
      maker.bad("no client id", { clientId: undefined }),
    ],
  },
  {
    name: "refuses/lifecycle",
    title: "trusts no state but secured and non-PSA-RoT debug",
    requirement: "psa-token/4.3.1/trusted-state",
    trials: (maker) => [
      maker.good(),
      ...[0, 0x1000, 0x2000, 0x5000, 0x6000].map((lifecycle) =>
        maker.bad(`the lifecycle 0x${lifecycle.toString(16)}`, { lifecycle })
      ),
    ],
  },
  {
    name: "refuses/claims",
    title: "refuses a token whose claims are malformed or missing",
    requirement: "psa-token/8/claims",
    // A verifier need not know the names of hashes.
    trials: (maker) =>
      maker.refusals(musts(maker, wrongClaims(maker.edition)).filter(({ breaks }) => !breaks.endsWith("/same-hash"))),
  },
  {
    name: "certificates/path",
    title: "refuses a certified key whose path does not validate",
    requirement: "psa-token/8/certificate-path",
    feature: "x5chain",
    trials: (maker) =>
      paths(maker, {
        "x509/6.1/anchor": "a chain from an unknown CA",
        "x509/6.1.3/signature": "a forged certificate",
        "x509/6.1.3/validity": "an expired certificate",
        "x509/6.1.4/ca": "an issuer that is no CA",
      }),
  },
  {
    name: "certificates/revoked",
    title: "refuses a certified key that is revoked",
    requirement: "psa-token/8/revocation",
    feature: "x5chain",
    trials: (maker) => paths(maker, { "x509/6.1.3/not-revoked": "a revoked certificate" }),
  },
];

const APPRAISING: Case<Id, Maker>[] = [
  {
    name: "appraisal/implementation",
    title: "refuses an implementation id that is not among the reference values",
    requirement: "psa-token/8/reference-implementation",
    feature: "reference-values",
    trials(maker): Trial[] {
      const id = maker.device.claims.implementationId;
      return maker.under(
        { implementationIds: [id] },
        maker.good(),
        maker.bad("another implementation id", { implementationId: flip(id) }),
      );
    },
  },
  {
    name: "appraisal/client",
    title: "refuses a client id that is not among the reference values",
    requirement: "psa-token/8/reference-client",
    feature: "reference-values",
    trials: (maker) => maker.under({ clientIds: [-1] }, maker.good(), maker.bad("another client id", { clientId: 1 })),
  },
  {
    name: "appraisal/software",
    title: "refuses a measurement or a signer that is not among the reference values",
    requirement: "psa-token/8/reference-software",
    feature: "reference-values",
    trials(maker): Trial[] {
      const components = maker.device.claims.components!;
      const last = components.at(-1)!;
      return maker.under(
        { components },
        maker.good(),
        maker.bad("another measurement", {
          components: components.with(-1, { ...last, measurement: flip(last.measurement) }),
        }),
        maker.bad("another signer", { components: components.with(-1, { ...last, signerId: flip(last.signerId) }) }),
      );
    },
  },
];

export const cases: readonly Case<Id, Maker>[] = [...ACCEPTING, ...REFUSING, ...APPRAISING];
