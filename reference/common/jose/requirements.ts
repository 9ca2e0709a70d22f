import { type Catalogue, catalogue, type IdOf, must } from "../catalogue.ts";
import type { Rules } from "../rules.ts";

const PRODUCER = ["producer"];

const rules = {
  "7/serialization": must(PRODUCER, "A JWS is three parts joined by dots, or the flattened or general JSON object."),
  "2/base64url": must(PRODUCER, "Each encoded part is base64url with no padding and no white space."),
  "4/header": must(PRODUCER, "A header is a JSON object in UTF-8."),
  "4/unique-names": must(PRODUCER, "No name stands twice in a header, nor in both the protected and the other one."),
  "4.1.1/alg": must(PRODUCER, "The header names a registered signature or MAC algorithm."),
  "4.1.11/crit": must(
    PRODUCER,
    "A crit list is protected and not empty, and names only extensions that its reader knows.",
  ),
  "5.2/signature": must(PRODUCER, "The signature verifies over the header and payload as they were sent."),
};

/** The rules of RFC 7515. */
export const jwsRequirements: Catalogue<`jws/${keyof typeof rules}`> = catalogue("jws", rules);

export type JwsId = IdOf<typeof jwsRequirements>;

/** What this folder needs of a `Rules`, whose catalogue may hold other ids too. */
export type JwsRules = Pick<Rules<JwsId>, "broken">;
