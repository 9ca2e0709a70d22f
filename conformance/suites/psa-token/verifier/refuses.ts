/** The tokens that a verifier has to refuse, whatever its policy. */
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { holdsIn } from "../../../../reference/common/catalogue.ts";
import { encodeCbor, odd } from "../../../../reference/common/cbor/mod.ts";
import { HEADERS, type WriteOptions } from "../../../../reference/common/cose/mod.ts";
import { makeToken, type PsaAlgorithm } from "../../../../reference/psa-token/attester.ts";
import { type Id, requirements } from "../../../../reference/psa-token/requirements.ts";
import type { Case, Trial } from "../../eat/common/trials.ts";
import { claimMap, WRONG_ENCODINGS, WRONG_MACS, WRONG_SIGNATURES, wrongClaims, type WrongToken } from "../wrong.ts";
import type { Maker } from "./maker.ts";

/** Those that break a must of the maker's edition. */
function musts({ edition }: Maker, wrongs: readonly WrongToken[]): WrongToken[] {
  return wrongs.filter(({ breaks }) => {
    const rule = requirements.get(breaks)!;
    return rule.level === "must" && holdsIn(rule, edition);
  });
}

function withHeaders(maker: Maker, what: string, headers: WriteOptions["protected"]): Trial {
  return maker.trial(what, false, (device, nonce) => makeToken(device, { nonce }, { protected: headers }));
}

/** It needs no control: a verifier that lacks the algorithm refuses it too. */
function spoilt(maker: Maker, alg: PsaAlgorithm): Trial {
  const make: WrongToken["make"] = (device, nonce) => flip(makeToken(device, { nonce }));
  return maker.trial(`its last bit changed under ${alg}`, false, make, maker.another(alg));
}

export const cases: Case<Id, Maker>[] = [
  {
    name: "refuses/signature",
    title: "refuses a token whose signature does not hold, or that has none",
    requirement: "psa-token/8/signature",
    trials: (maker) => [
      ...maker.refusals(WRONG_SIGNATURES),
      spoilt(maker, "ES384"),
      spoilt(maker, "ES512"),
      maker.trial("no envelope", false, (device, nonce) => encodeCbor(claimMap(device, nonce))),
    ],
  },
  {
    name: "refuses/mac",
    title: "refuses a token whose MAC does not hold",
    requirement: "psa-token/8/signature",
    feature: "mac",
    trials: (
      maker,
    ) => [...maker.refusals(WRONG_MACS, maker.another("HS256")), spoilt(maker, "HS384"), spoilt(maker, "HS512")],
  },
  {
    name: "refuses/other-device",
    title: "refuses a token that one device signed in the name of another",
    requirement: "psa-token/5.2/key-by-instance-id",
    trials(maker): Trial[] {
      const other = maker.another();
      const { keys } = maker.good(undefined, {}, other);
      const { instanceId } = other.claims;
      const unprotected = [[HEADERS.kid, maker.good().keys[0].kid] as const];
      return [
        maker.good(),
        maker.bad("another device's instance id", { instanceId }),
        maker.bad("an instance id that is not on file", { instanceId: flip(instanceId) }),
        maker.trial(
          "another device's instance id, and its own key id",
          false,
          (device, nonce) => makeToken(device, { nonce, instanceId }, { unprotected }),
        ),
      ].map((trial) => ({ ...trial, keys: [...trial.keys, ...keys] }));
    },
  },
  {
    name: "refuses/encoding",
    title: "refuses a token that is wrongly encoded",
    requirement: "psa-token/8/encoding",
    trials: (maker) => [
      // The variation-tolerant decoder of 5.1.1 may well take indefinite lengths.
      ...maker.refusals(musts(maker, WRONG_ENCODINGS).filter(({ breaks }) => breaks !== "psa-token/5.1.1/definite")),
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
        maker.trial(
          "more bytes after the challenge",
          false,
          (device, nonce) => makeToken(device, { nonce: concat(nonce, new Uint8Array(16)) }),
        ),
        maker.bad("no nonce", { nonce: undefined }),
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
      maker.bad("no lifecycle", { lifecycle: undefined }),
      ...[0, 0x1000, 0x2000, 0x5000, 0x5001, 0x6000, 0x3100, 0x7000, 0x13000].map((lifecycle) =>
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
];
