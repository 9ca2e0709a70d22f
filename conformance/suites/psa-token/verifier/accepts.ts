/** The tokens that a verifier has to accept. */
import { encodeCbor, itemOf, odd, readCbor, Tagged, type Value } from "../../../../reference/common/cbor/mod.ts";
import { ALGORITHM_NAMES, makeToken } from "../../../../reference/psa-token/attester.ts";
import { HASH_SIZES } from "../../../../reference/psa-token/claims.ts";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import type { Case, Trial } from "../../eat/common/trials.ts";
import { withClaims } from "../wrong.ts";
import type { Maker } from "./maker.ts";

/** On P-521 every other r begins with a zero byte. */
function withLeadingZero(maker: Maker): Trial {
  const device = maker.another("ES512");
  while (true) {
    const trial = maker.good("a signature that begins with a zero byte", {}, device);
    if (trial.token.at(-2 * 66) === 0) return trial;
  }
}

export const cases: Case<Id, Maker>[] = [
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
