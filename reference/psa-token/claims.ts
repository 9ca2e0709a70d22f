/** The claims of section 4, in each edition. */
import { hex } from "../common/bytes.ts";
import type { Item } from "../common/cbor/item.ts";
import type { Value } from "../common/cbor/value.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Schema } from "../common/schema/schema.ts";
import type { Edition, Id } from "./requirements.ts";

export interface Component {
  type?: string;
  measurement: Uint8Array;
  version?: string;
  signerId: Uint8Array;
  description?: string;
}

export interface Claims {
  profile?: string;
  nonce: Uint8Array;
  instanceId: Uint8Array;
  implementationId: Uint8Array;
  clientId: number;
  lifecycle: number;
  bootSeed?: Uint8Array;
  certificationReference?: string;
  components?: Component[];
  /** In a legacy token, 1 in place of the components. */
  noMeasurements?: 1;
  verificationService?: string;
  /** Claims that PSA does not define. */
  others?: Map<Value, Value>;
}

export const PROFILES: Readonly<Record<Edition, string>> = {
  "draft-22": "tag:psacertified.org,2023:psa#tfm",
  "2.0.0": "http://arm.com/psa/2.0.0",
  "legacy": "PSA_IOT_PROFILE_1",
};

const DERIVED = "tag:psacertified.org,2023:psa#";

const CURRENT_KEYS = {
  profile: 265,
  nonce: 10,
  instanceId: 256,
  implementationId: 2396,
  clientId: 2394,
  lifecycle: 2395,
  bootSeed: 268,
  certificationReference: 2398,
  components: 2399,
  verificationService: 2400,
};

export const KEYS: Readonly<Record<Edition, typeof CURRENT_KEYS>> = {
  "draft-22": CURRENT_KEYS,
  "2.0.0": { ...CURRENT_KEYS, bootSeed: 2397 },
  "legacy": {
    profile: -75000,
    nonce: -75008,
    instanceId: -75009,
    implementationId: -75003,
    clientId: -75001,
    lifecycle: -75002,
    bootSeed: -75004,
    certificationReference: -75005,
    components: -75006,
    verificationService: -75010,
  },
};

export const HASH_SIZES: readonly number[] = [32, 48, 64];

/** By the high nibble of the lifecycle claim. */
export const LIFECYCLES = [
  "unknown",
  "assembly-and-test",
  "psa-rot-provisioning",
  "secured",
  "non-psa-rot-debug",
  "recoverable-psa-rot-debug",
  "decommissioned",
] as const;

export type Lifecycle = typeof LIFECYCLES[number];

export function lifecycleOf(value: number): Lifecycle | undefined {
  return value < 0x7000 && (value & 0x0f00) === 0 ? LIFECYCLES[value >> 12] : undefined;
}

/** The instance ids of the ECDSA and HMAC keys in TF-M's source. */
export const DEVELOPMENT_IDS: readonly string[] = [
  "01fa58755f658627ce5460f29b75296713248cae7ad9e2984b90280efcbcb50248",
  "01bfe8a99b25d95ca842256bef147a5922b69fbc78faa9ef9f94113d182aaf7c6f",
];

export function isDevelopmentId(id: Uint8Array): boolean {
  return (id[1] === 0xfa || id[1] === 0xbf) && DEVELOPMENT_IDS.includes(hex(id));
}

const s = schemas<Id>();
const hash = s.bytes().size(HASH_SIZES);

/** Digest sizes by the IANA's names of hashes. */
const NAMED_SIZES = new Map(Object.entries({
  ...{ "md2": 16, "md5": 16, "sha-1": 20, "sha-224": 28, "sha-256": 32, "sha-384": 48, "sha-512": 64 },
  ...{ "sha3-224": 28, "sha3-256": 32, "sha3-384": 48, "sha3-512": 64 },
}));
const OTHER_HASH_NAME = /^(sha-(1|224|256|384|512)(-\d+)?|(sha3|blake2[sb]|k12)-\d+|shake(128|256))$/i;
/** In either case, and with TF-M's spelling, such as SHA256. */
const DESCRIBED_SIZES = new Map<string, number>();
for (const [name, size] of NAMED_SIZES) {
  for (const form of [name, name.replace("sha-", "sha")]) DESCRIBED_SIZES.set(form, size).set(form.toUpperCase(), size);
}

const description = s.text().rule("psa-token/4.4.1.5/description").where(
  "psa-token/4.4.1.5/hash-name",
  (name) => NAMED_SIZES.has(name) || OTHER_HASH_NAME.test(name),
  "The description is not a name such as sha-256.",
  () => "SHA256",
);

const component = s.map({
  type: s.optional(1, s.text().rule("psa-token/4.4.1.1/type"), { missing: "psa-token/4.4.1.1/type-present" }),
  measurement: s.required(2, hash.rule("psa-token/4.4.1.2/measurement")),
  version: s.optional(4, s.text().rule("psa-token/4.4.1.3/version")),
  signerId: s.required(5, hash.rule("psa-token/4.4.1.4/signer-id")),
  description: s.optional(6, description),
}).where(
  "psa-token/4.4.1.5/same-hash",
  ({ description = "", measurement: { length } }) => (DESCRIBED_SIZES.get(description) ?? length) === length,
  ({ description, measurement }) => `No ${description} digest has the measurement's ${measurement.length} bytes.`,
  (sound) => ({ ...sound, description: "sha-1" }),
);

const components = s.list(component).size({ min: 1 }).rule("psa-token/4.4.1/components");

const instanceId = s.bytes().size(33).rule("psa-token/4.2.1/instance-id")
  .where("psa-token/4.2.1/rand-type", (id) => id[0] === 1, "The type byte is not 0x01.", (id) => id.with(0, 2));

const clientId = s.int().range(-(2 ** 31), 2 ** 31 - 1).rule("psa-token/4.1.2/client-id")
  .where("psa-token/4.1.2/client-id", (id) => id !== 0, "The client id is 0.", () => 0);

const lifecycle = s.uint().rule("psa-token/4.3.1/lifecycle")
  .where(
    "psa-token/4.3.1/lifecycle",
    (value) => lifecycleOf(value) !== undefined,
    (value) => `The lifecycle 0x${value.toString(16)} lies in no defined range.`,
    () => 0x3100,
  )
  .where("psa-token/4.3.1/known-state", (value) => value > 0xff, "The lifecycle is the unknown state.", () => 0)
  .note(lifecycleOf);

const derivedProfile = s.text()
  .where(
    "psa-token/4.5.2/profile",
    (profile) => profile.startsWith(DERIVED),
    `The profile is not ${PROFILES["draft-22"]}, nor one derived like it.`,
    () => "tag:example.com,2024:other",
  )
  .where(
    "psa-token/4.5.2.1/fragment",
    (profile) => !profile.startsWith(DERIVED) || /^[^#]+#([\w.~!$&'()*+,;=:@/?-]|%[0-9a-f]{2})+$/i.test(profile),
    "The profile's name is no URI fragment.",
    () => `${DERIVED}two words`,
  );

function claimsOf(edition: Edition): Schema<Claims, Id> {
  const keys = KEYS[edition];
  const profile = (edition === "draft-22" ? derivedProfile : s.literal(PROFILES[edition])).rule(
    "psa-token/4.5.2/profile",
  );
  const common = {
    nonce: s.required(keys.nonce, hash.rule("psa-token/4.1.1/nonce")),
    instanceId: s.required(keys.instanceId, instanceId),
    implementationId: s.required(keys.implementationId, s.bytes().size(32).rule("psa-token/4.2.2/implementation-id")),
    clientId: s.required(keys.clientId, clientId),
    lifecycle: s.required(keys.lifecycle, lifecycle),
    verificationService: s.optional(keys.verificationService, s.text().rule("psa-token/4.5.1/indicator")),
    others: s.others(),
  };
  if (edition !== "legacy") {
    const reference = s.text().matches(/^\d{13}-\d{5}$/, "13 digits, a dash and 5 digits");
    return s.map({
      ...common,
      profile: s.required(keys.profile, profile),
      bootSeed: s.optional(keys.bootSeed, s.bytes().size({ min: 8, max: 32 }).rule("psa-token/4.3.2/boot-seed")),
      certificationReference: s.optional(
        keys.certificationReference,
        reference.rule("psa-token/4.2.3/certification-reference"),
      ),
      components: s.required(keys.components, components),
    }).rule("psa-token/4/claims-set") as Schema<Claims, Id>;
  }
  const reference = s.text().matches(/^\d{13}$/, "13 digits", "psa-token/4.6/certification-reference");
  return s.map({
    ...common,
    profile: s.optional(keys.profile, profile),
    bootSeed: s.required(keys.bootSeed, s.bytes().size(32).rule("psa-token/4.6/boot-seed")),
    certificationReference: s.optional(keys.certificationReference, reference),
    components: s.optional(keys.components, components),
    noMeasurements: s.optional(-75007, s.literal(1).rule("psa-token/4.6/no-measurements")),
  }).rule("psa-token/4/claims-set").where(
    "psa-token/4.6/no-measurements",
    (claims) => (claims.components === undefined) !== (claims.noMeasurements === undefined),
    "The token needs exactly one of components (-75006) and no measurements (-75007).",
    (claims) => ({ ...claims, components: undefined }),
  ) as Schema<Claims, Id>;
}

const built: Partial<Record<Edition, Schema<Claims, Id>>> = {};

export function claimsSchema(edition: Edition): Schema<Claims, Id> {
  return built[edition] ??= claimsOf(edition);
}

/** The edition that a claims set's keys show. */
export function detectEdition(claims: Item | undefined): Edition {
  if (claims?.type !== "map") return "draft-22";
  let legacy = 0;
  let profile: unknown;
  let oldBootSeed = false;
  for (const { key: { value: key }, value } of claims.value) {
    if (typeof key !== "number") continue;
    if (key <= -75000 && key >= -75010) legacy++;
    else if (key === 10 || key === 256 || (key >= 2394 && key <= 2400)) legacy--;
    if (key === 265) profile = value.value;
    if (key === 2397) oldBootSeed = true;
  }
  if (legacy > 0) return "legacy";
  return profile === PROFILES["2.0.0"] || (profile === undefined && oldBootSeed) ? "2.0.0" : "draft-22";
}
