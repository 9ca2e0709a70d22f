/** Configurations (annex A): what one use of the protocol demands of a parcel. */
import { lookUp } from "../common/cbor/item.ts";
import { ALGORITHMS } from "../common/cose/algorithms.ts";
import { HEADERS, purposeOf } from "../common/cose/message.ts";
import { KEYS } from "../eat/editions.ts";
import type { ClaimName } from "../eat/claims.ts";
import { readSettings, settings as s } from "../eat/settings.ts";
import { claimsSetsOf, type Token } from "../eat/token.ts";
import { DEFINITIONS, SPEC } from "./definitions.ts";
import { report } from "./judge_parts.ts";
import { coreOf, endorsementsOf, type ParcelWalker } from "./parcel.ts";

/** One kind of endorsement. An empty list of algorithms forbids it, and no list allows any. */
interface Endorsement {
  required?: boolean;
  algorithms?: string[];
}

export interface Configuration {
  /** The version of the file's format. */
  version?: 1;
  /** Claims by name or by key. */
  mandatory?: (string | number)[];
  /** In submodules too, apart from nested tokens. */
  forbidden?: (string | number)[];
  signing?: Endorsement;
  encryption?: Endorsement;
  mac?: Endorsement;
}

/** The annex's example, for a TEE. */
export const TEE_EXAMPLE: Configuration = {
  mandatory: ["gp_tee_internal_core_api_version", "gp_tee_device_id"],
  signing: { required: true, algorithms: ["ES256", "ES384", "ES512"] },
  encryption: {
    algorithms: ["A256GCM", "AES-CCM-16-64-256", "AES-CCM-64-64-256", "AES-CCM-16-128-256", "AES-CCM-64-128-256"],
  },
};

const NAMES = [...Object.keys(KEYS["draft-27"]), ...DEFINITIONS.map(({ name }) => name)];
const claims = s.list(
  s.choice(s.int(), s.text().where("settings", (name) => NAMES.includes(name), "No claim has this name.")),
);
const endorsement = s.map({
  required: s.optional(1, s.bool()),
  algorithms: s.optional(2, s.list(s.literal(...ALGORITHMS.map(({ name }) => name)))),
}, { closed: true });

const File = s.map({
  version: s.optional(1, s.literal(1)),
  mandatory: s.optional(2, claims),
  forbidden: s.optional(3, claims),
  signing: s.optional(4, endorsement),
  encryption: s.optional(5, endorsement),
  mac: s.optional(6, endorsement),
}, { closed: true });

/** From JSON. Throws an `InputError`. */
export function readConfiguration(file: Uint8Array | string): Configuration {
  return readSettings(File, file, "configuration");
}

const PURPOSES = { signing: "signature", encryption: "cipher", mac: "mac" } as const;

export function judgeConfiguration(parcel: Token, configuration: Configuration, walker: ParcelWalker): void {
  const core = coreOf(parcel);
  const { payload } = core;
  for (const kind of ["signing", "encryption", "mac"] as const) {
    const { required = false, algorithms } = configuration[kind] ?? {};
    const layers = endorsementsOf(parcel).filter(({ message }) =>
      message && purposeOf(message.type) === PURPOSES[kind]
    );
    // What could not be decrypted may hold further endorsements.
    const lacking = required && layers.length === 0 && payload !== undefined;
    report(parcel.scope, `${SPEC}/A/endorsement`, lacking, parcel.item, `The configuration requires ${kind}.`);
    for (const { message, alg = "an unknown algorithm", scope } of algorithms ? layers : []) {
      const holders = message!.type === "Sign" ? message!.layers : [message!];
      const allowed = algorithms!.includes(alg) && holders.every((layer) => {
        const id = lookUp(layer.protected, HEADERS.alg)?.value;
        return ALGORITHMS.some((known) => known.id === id && algorithms!.includes(known.name));
      });
      const text = `For ${kind} the configuration allows ${
        algorithms!.join(", ") || "nothing"
      }, as a protected header; this is ${alg}.`;
      report(scope, `${SPEC}/A/algorithm`, !allowed, message!.array, text);
    }
  }
  if (payload) judgeClaims(core, configuration, walker);
}

function judgeClaims(core: Token, configuration: Configuration, walker: ParcelWalker): void {
  for (const [list, wanted] of [["mandatory", true], ["forbidden", false]] as const) {
    for (const claim of configuration[list] ?? []) {
      const key = typeof claim === "number" ? claim : walker.keys[claim] ?? KEYS[walker.edition][claim as ClaimName];
      if (key === undefined) {
        walker.unchecked.push(`The table of claim keys has none for ${claim}, which is ${list}.`);
        continue;
      }
      for (const { payload, claimsScope } of wanted ? [core] : claimsSetsOf(core)) {
        if (!claimsScope) continue;
        const item = lookUp(payload, key);
        report(claimsScope, `${SPEC}/A/claims`, !!item !== wanted, item ?? payload, `The claim ${claim} is ${list}.`);
      }
    }
  }
}
