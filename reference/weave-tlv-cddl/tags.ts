import { InputError } from "../common/errors.ts";
import type { VerifyOptions } from "../common/verifier.ts";

/** The CBOR tag numbers, none of which was ever assigned. */
export interface CborTags {
  common: number;
  implicit: number;
  context: number;
  qualified: number;
  list: number;
  /** For TLV inside a byte string. */
  embedded?: number;
}

/** The numbers of the specification's illustration, which has none for embedded TLV. */
export const DEFAULT_TAGS: Readonly<CborTags> = { common: 6, implicit: 7, context: 8, qualified: 9, list: 95 };

const LETTERS = { C: "common", I: "implicit", X: "context", Q: "qualified", S: "list", W: "embedded" } as const;

/** Reads `--cbor-tags`, such as "X=1008,W=1010". */
export function cborTagsOf({ extra = {} }: VerifyOptions): CborTags {
  const tags = { ...DEFAULT_TAGS };
  for (const setting of extra.cborTags === undefined ? [] : String(extra.cborTags).split(",")) {
    const [, letter, number] = /^([CIXQSW])=(\d{1,15})$/.exec(setting.trim().toUpperCase()) ?? [];
    if (!letter) throw new InputError("Give --cbor-tags as letters of CIXQSW with numbers, as in X=1008,S=1095.");
    tags[LETTERS[letter as keyof typeof LETTERS]] = Number(number);
  }
  const numbers = Object.values(tags);
  if (new Set(numbers).size < numbers.length) throw new InputError("--cbor-tags leaves two tags with one number.");
  return tags;
}
