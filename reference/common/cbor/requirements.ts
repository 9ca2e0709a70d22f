import { type Catalogue, catalogue, type IdOf, must } from "../catalogue.ts";

const ENCODER = ["encoder"];

/** The rules of RFC 8949 that hold for every protocol. Stricter encodings are rules of the protocols that ask for them. */
export const cborRequirements: Catalogue<
  `cbor/${"3/well-formed" | "3/one-item" | "5.3.1/unique-keys" | "5.3.1/utf8" | "10/limits"}`
> = catalogue("cbor", {
  "3/well-formed": must(ENCODER, "An item is complete, and uses no reserved head and no misplaced break."),
  "3/one-item": must(ENCODER, "Where one item is called for, no bytes follow it."),
  "5.3.1/unique-keys": must(ENCODER, "No two keys of a map are equal, however each is encoded."),
  "5.3.1/utf8": must(ENCODER, "A text string, and each chunk of one, is UTF-8."),
  "10/limits": must(ENCODER, "An item stays within the nesting, count and size that its reader can afford."),
});

export type CborId = IdOf<typeof cborRequirements>;
