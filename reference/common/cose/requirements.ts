import { type Catalogue, catalogue, type IdOf, must, should } from "../catalogue.ts";
import type { Reporter } from "../cbor/judge.ts";
import type { CborId } from "../cbor/requirements.ts";

const SENDER = ["sender"];

const RULES = {
  "2/tag": must(SENDER, "A tag in front of a message is the one of the message's type."),
  "2/structure": must(SENDER, "A message, signature or recipient is an array of the members that its type has."),
  "3/protected-bucket": must(SENDER, "Protected headers are a byte string that is empty or holds one map."),
  "3/labels": must(SENDER, "A header label is an integer or text."),
  "3/unique-labels": must(SENDER, "No label occurs twice among the protected headers, or among the unprotected."),
  "3/one-bucket": should(SENDER, "A label is not both protected and unprotected."),
  "3.1/alg": must(SENDER, "A layer names an assigned algorithm of the kind that its type needs."),
  "3.1/alg-protected": should(SENDER, "The algorithm is protected, unless the external data authenticates it."),
  "3.1/crit": must(SENDER, "crit is protected, and lists only protected labels that the receiver understands."),
  "3.1/header-types": must(SENDER, "Content type, key id, IVs and certificates have the types defined for them."),
  "3.1/iv": must(SENDER, "An encrypted layer has either a partial IV or an IV of its algorithm's length."),
  "4.4/signature": must(SENDER, "The signature verifies over the protected headers, external data and payload."),
  "5.3/decryption": must(SENDER, "The ciphertext decrypts, with the protected headers and external data as AAD."),
  "6.3/mac": must(SENDER, "The tag is the MAC of the protected headers, external data and payload."),
  "7.1/key-fits": must(SENDER, "The algorithm suits the key's type and size, and the key's own algorithm if any."),
};

/** The rules of RFC 9052 that hold for every protocol. Combine `cborRequirements` with it. */
export const coseRequirements: Catalogue<`cose/${keyof typeof RULES}`> = catalogue("cose", RULES);

export type CoseId = IdOf<typeof coseRequirements>;

/**
 * Reports every broken must of COSE and CBOR under one rule of a protocol, and drops their shoulds. The protocol's
 * catalogue then needs neither of theirs, and a waiver of that one rule waives them all.
 */
export function reportAs<Id extends string>(rules: Reporter<Id>, id: NoInfer<Id>): Reporter<Id | CoseId | CborId> {
  return {
    broken(inner, condition, explanation): boolean {
      if (!inner.startsWith("cose/") && !inner.startsWith("cbor/")) {
        return rules.broken(inner as Id, condition, explanation);
      }
      return coseRequirements.get(inner as CoseId)?.level !== "should" && rules.broken(id, condition, explanation);
    },
  };
}
