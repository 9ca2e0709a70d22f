import { type Catalogue, catalogue, type IdOf } from "../common/catalogue.ts";
import type { Rules } from "../common/rules.ts";
import { certificateRules } from "./requirements/certificates.ts";
import { loaderRules } from "./requirements/loader.ts";

const rules = { ...loaderRules, ...certificateRules };

export type Key = keyof typeof rules;
export const requirements: Catalogue<`gp-ofl/${Key}`> = catalogue("gp-ofl", rules);
export type Id = IdOf<typeof requirements>;
export const ofl = (key: Key): Id => `gp-ofl/${key}`;

/** What this folder needs of a `Rules`, whose catalogue may hold other ids too. */
export type OflRules = Pick<Rules<Id>, "broken" | "waived">;
