import { type Catalogue, catalogue, type IdOf, must } from "../common/catalogue.ts";

const ASSIGNER = ["voucher"];

const rules = {
  "3/format": must(ASSIGNER, "OVEExtra type 3 is an array of the tenant id, a salt and a key index."),
  "3/plain-salt": must(ASSIGNER, "With key index 0 the id is plain, and the salt is empty."),
  "3/shared-keys": must(ASSIGNER, "Any other index names one of the keys that the assigner and the owner share."),
  "3.1/whole-blocks": must(ASSIGNER, "Under the default mechanism, an encrypted id is one or more blocks of AES-256."),
  "3.2/random-salt": must(ASSIGNER, "An encrypted id has a salt."),
  "3.2/padding": must(ASSIGNER, "The plaintext is padded with 1, 2, 3 and so on, and not at all at a block's end."),
  "3.2/marker": must(ASSIGNER, "The byte before the padding is ff."),
  "3.2/key-index": must(ASSIGNER, "The key index stands before that byte."),
  "3.2/salt": must(ASSIGNER, "The salt stands before the key index."),
};

/** FIDO's note on multi-tenancy, 1.0. */
export const requirements: Catalogue<`fdo-multi-tenancy/${keyof typeof rules}`> = catalogue("fdo-multi-tenancy", rules);

export type TenancyId = IdOf<typeof requirements>;
