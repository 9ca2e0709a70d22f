/** The cases about claims. */
import { base64url, concat, flip, utf8 } from "../../../../reference/common/bytes.ts";
import { Float, odd, Raw, type Value } from "../../../../reference/common/cbor/mod.ts";
import { KEYS } from "../../../../reference/eat/editions.ts";
import type { ClaimName, Claims } from "../../../../reference/eat/claims.ts";
import type { Id } from "../../../../reference/eat/requirements.ts";
import type { Case, Trial } from "../common/trials.ts";
import type { Maker } from "./maker.ts";

/** A claim with any value at all. */
function raw({ format }: Maker, name: ClaimName, value: Value): Claims {
  return { [name]: undefined, others: new Map([[format === "json" ? name : KEYS["draft-27"][name], value]]) };
}

function binary({ format, random }: Maker, length: number): Uint8Array | string {
  return format === "json" ? base64url(random.bytes(length)) : random.bytes(length);
}

const DECADE = 10 * 365 * 24 * 3600;

export const cases: Case<Id, Maker>[] = [
  {
    name: "claims/none-required",
    title: "accepts a token with hardly any claims, and one with all",
    requirement: "eat/1.2/no-claim-required",
    trials: (all) =>
      all.inEach((maker) => {
        const fewest = maker.form.required?.includes("ueid") ? {} : { ueid: undefined };
        return [maker.good("only the claims that are demanded", fewest), maker.good("every claim", maker.every())];
      }),
  },
  {
    name: "claims/unknown",
    title: "ignores claims that it does not know",
    requirement: "eat/4/ignores-unknown",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good("an unknown claim under a number", { others: new Map([[-80000, new Map([["a", [true, 1.5]]])]]) }),
        maker.good("an unknown claim under a name", { others: new Map([["vendor", "text"]]) }),
      ]),
  },
  {
    name: "claims/nonce-sizes",
    title: "accepts the smallest and the largest nonce",
    requirement: "eat/4.1/largest-nonce",
    trials: (all) =>
      all.inEach((maker) =>
        (maker.format === "json" ? [6, 66] : [8, 64]).map((size) => binary(maker, size))
          .map((nonce) => maker.good(`a nonce of ${nonce.length} bytes`, { eat_nonce: nonce }))
      ),
  },
  {
    name: "claims/stale",
    title: "refuses a token with another nonce, or none",
    requirement: "eat/9.3/expected-nonce",
    trials: (all) =>
      all.inEach((maker) => {
        const [first, second] = [maker.good(), maker.bad("one bit of its nonce changed")];
        const [longer, shorter] = [maker.bad("more bytes after the challenge"), maker.bad("the challenge's start")];
        return [
          first,
          { ...maker.bad("an earlier challenge's nonce"), token: first.token },
          { ...second, nonce: flip(second.nonce) },
          { ...longer, nonce: longer.nonce.subarray(0, 12) },
          { ...shorter, nonce: concat(shorter.nonce, utf8("more")) },
          maker.bad("no nonce", { eat_nonce: undefined }),
        ];
      }),
  },
  {
    name: "claims/longest-ueid",
    title: "accepts a UEID of 33 bytes",
    requirement: "eat/4.2.1.2/longest-ueid",
    trials: (all) =>
      all.inEach((maker) => [maker.good("a UEID of 33 bytes", { ueid: concat([1], maker.random.bytes(32)) })]),
  },
  {
    name: "claims/opaque-ueid",
    title: "does not look inside a UEID",
    requirement: "eat/4.2.1.2/opaque-ueid",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good("a UEID of an unknown type", { ueid: concat([0x7f], maker.random.bytes(16)) }),
        maker.good("an EUI-48 for its UEID", { ueid: concat([2], maker.random.bytes(6)) }),
        maker.good("an IMEI for its UEID", { ueid: concat([3], new Uint8Array(14).fill(4)) }),
      ]),
  },
  {
    name: "claims/oemid-forms",
    title: "accepts all three forms of oemid",
    requirement: "eat/4.2.3/all-forms",
    trials: (all) =>
      all.inEach((maker) => [
        maker.good("an IEEE oemid", { oemid: binary(maker, 3) }),
        maker.good("an enterprise number", { oemid: 76543 }),
        // In JSON the text's CDDL and its prose disagree on this form's length, so neither is demanded.
        ...maker.format === "cbor" ? [maker.good("a random oemid", { oemid: binary(maker, 16) })] : [],
      ]),
  },
  {
    name: "claims/hwmodel",
    title: "accepts a hwmodel of 32 arbitrary bytes",
    requirement: "eat/4.2.4/any-model",
    trials: (all) =>
      all.inEach((
        maker,
      ) => [maker.good("a hwmodel of 32 bytes", { oemid: binary(maker, 3), hwmodel: new Uint8Array(32).fill(0xff) })]),
  },
  {
    name: "claims/float-iat",
    title: "refuses an iat that is a floating-point number",
    requirement: "eat/4.3.1/refuses-float",
    trials: (all) =>
      all.inEach((maker) => {
        const iat = Math.floor(maker.time / 1000) - 1;
        const whole = maker.bad("a whole number as a float for iat", raw(maker, "iat", new Float(iat)));
        const fraction = maker.bad("a fraction for iat", raw(maker, "iat", iat + 0.5));
        return [maker.good("an integer iat", { iat }), fraction, ...maker.format === "cbor" ? [whole] : []];
      }),
  },
  {
    name: "claims/validity",
    title: "refuses a token that has expired or is not yet valid",
    requirement: "eat/4/validity-period",
    trials: (all) =>
      all.inEach((maker) => {
        const [past, future] = [1_000_000_000, Math.floor(maker.time / 1000) + 5 * DECADE];
        return [
          maker.good("a current period of validity", { nbf: past, exp: future }),
          maker.bad("an exp in the past", { exp: past }),
          maker.bad("an nbf in the future", { nbf: future }),
        ];
      }),
  },
  {
    name: "claims/malformed",
    title: "refuses a token with a malformed claim",
    requirement: "eat/4/refuses-malformed",
    trials: (all) =>
      all.inEach((maker): Trial[] => [
        maker.good(),
        maker.bad("a nonce that is too short", { eat_nonce: binary(maker, 4) }),
        maker.bad("a number for its UEID", raw(maker, "ueid", 7)),
        maker.bad("an undefined debug state", raw(maker, "dbgstat", 5)),
        maker.bad("text for swversion", { swname: "OS", ...raw(maker, "swversion", "1.0") }),
        maker.bad("a location with no longitude", { location: { latitude: 1 } as Claims["location"] }),
        maker.bad(
          "text that is not well-formed",
          raw(maker, "swname", maker.format === "json" ? new Raw(utf8('"')) : odd.rawText(Uint8Array.of(0xff))),
        ),
      ]),
  },
];
