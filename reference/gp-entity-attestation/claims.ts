/** The claim keys, which the text leaves unassigned, and the claims set that a table of them gives. */
import type { Item } from "../common/cbor/item.ts";
import { InputError } from "../common/errors.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Members } from "../common/schema/maps.ts";
import type { Schema } from "../common/schema/schema.ts";
import { KEYS } from "../eat/editions.ts";
import { claimMembers, type Claims as EatClaims } from "../eat/claims.ts";
import { readSettings, settings } from "../eat/settings.ts";
import { ALL_DEFINITIONS, type Definition, DEFINITIONS, type RATINGS, SPEC } from "./definitions.ts";
import type { Prompt } from "./prompts.ts";
import { eatEdition, type Edition } from "./editions.ts";

export type ClaimKeys = Readonly<Record<string, number>>;

export interface Claims extends EatClaims {
  gp_security_rating?: keyof typeof RATINGS;
  gp_justification?: Uint8Array;
  gp_context?: Uint8Array;
  gp_important?: Prompt[];
  gp_unnecessary?: Prompt[];
  [name: `gp_${string}`]: unknown;
}

/** The numbers that the text's examples use. A claim without a number is not judged. */
export const EXAMPLE_KEYS: ClaimKeys = {
  gp_security_rating: 1000,
  gp_mud_file_url: 1001,
  gp_cert_dloa: 1300,
  gp_cert_dloa_platform_label: 1,
  gp_cert_dloa_registrar: 2,
  gp_tee_trusted_applications: 70500,
  gp_tee_ta_lifecycle_state: 70501,
  gp_tee_ta_version: 70502,
  gp_se_isd_cci_secure_channel_protocols: 80400,
  gp_se_isd_cci_scp_options: 80401,
  gp_se_isd_cci_scp_scp03_keys: 80402,
};

/** Assay's own invention, for its simulator: each other claim is numbered after its section, 6.7.14.2 as 6071402. */
export const ASSAY_KEYS: ClaimKeys = {
  ...Object.fromEntries(ALL_DEFINITIONS.map(({ name, section }) => {
    const [, chapter, claim, subclaim = 0] = section.split(".").map(Number);
    return [name, 6_000_000 + 10_000 * chapter + 100 * claim + subclaim];
  })),
  ...EXAMPLE_KEYS,
};

const File = settings.map(
  Object.fromEntries(ALL_DEFINITIONS.map(({ name }) => [name, settings.optional(name, settings.int())])),
  { closed: true },
);

/** A JSON object from claims' names to their numbers, which replaces the examples' table. Throws an `InputError`. */
export function readClaimKeys(file: Uint8Array | string): ClaimKeys {
  const keys = readSettings(File, file, "table of claim keys") as ClaimKeys;
  const taken = Object.values({ ...KEYS["draft-27"], old: KEYS["draft-19"].bootcount });
  for (const level of [DEFINITIONS, ...DEFINITIONS.map(({ subclaims = [] }) => subclaims)]) {
    const seen = new Set(level === DEFINITIONS ? taken : []);
    const clash = level.find(({ name }) => name in keys && seen.size === seen.add(keys[name]).size);
    if (clash) throw new InputError(`The table gives ${clash.name} the key ${keys[clash.name]}, which is taken.`);
  }
  return keys;
}

const s = schemas<string>();

function membersOf(definitions: readonly Definition[], keys: ClaimKeys): Members {
  const members = definitions.filter(({ name }) => name in keys).map(({ name, id, schema, subclaims = [] }) => {
    const inner = s.map(membersOf(subclaims, keys), { closed: subclaims.every(({ name }) => name in keys) });
    const missing = name.startsWith("gp_cert_dloa_") ? `${SPEC}/6.8/complete` : undefined;
    return [name, s.optional(keys[name], schema(inner as Schema<unknown>).rule(id), { missing })];
  });
  return Object.fromEntries(members);
}

/** EAT's claims, with the two whose form differs, and those of GlobalPlatform's that have a key. */
export function gpMembers(keys: ClaimKeys, edition: Edition): Members {
  const eat = claimMembers(eatEdition(edition));
  const nonce = s.bytes().size({ min: 1 });
  const anyOf = s.choice(s.dictionary(s.text(), s.item()), s.list(s.item()));
  return {
    ...eat,
    eat_nonce: s.optional(10, s.choice(nonce, s.list(nonce).size({ min: 2 })).rule(`${SPEC}/5.3.1/nonce`)),
    submods: s.optional(266, anyOf.rule(`${SPEC}/7.2/submods`)),
    ...membersOf(DEFINITIONS, keys),
  } as Members;
}

const built = new Map<string, Schema<Claims>>();
const MAX_CACHED_TABLES = 16;

export function claimsSchema(keys: ClaimKeys, edition: Edition): Schema<Claims> {
  if (built.size > MAX_CACHED_TABLES) built.clear();
  const build = (): Schema<Claims> => s.map(gpMembers(keys, edition)).rule(`${SPEC}/3.5/map`) as Schema<Claims>;
  return built.getOrInsertComputed(edition + JSON.stringify(keys), build);
}

/** The keys in a claims set that belong only to subclaims. */
export function straySubclaims(set: Item<"map">, keys: ClaimKeys, edition: Edition): Item[] {
  const claims = new Set([...Object.values(KEYS[eatEdition(edition)]), ...DEFINITIONS.map(({ name }) => keys[name])]);
  // A small number may be any other claim of the CWT registry.
  const subclaims = Object.values(keys).filter((key) => !claims.has(key) && Math.abs(key) > 0xffff);
  return set.value.map(({ key }) => key).filter((key) => subclaims.includes(key.value as number));
}
