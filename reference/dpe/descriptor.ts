/** Profile descriptors (7.4), and the profiles that are known by name. */
import { encodeCbor, type Item, readCbor, type Value } from "../common/cbor/mod.ts";
import type { CommandName, Edition } from "./editions.ts";
import { IMPLICATIONS, IRRELEVANT } from "./implications.ts";
import type { Reporter } from "./requirements.ts";

/** By name. An attribute that is absent is false, empty or unlimited. */
export type Attributes = Readonly<Record<string, boolean | number | string | undefined>>;

/** In the order of their keys, from 1, with the sample profile's values. `+` stands for `supports-`. */
const TABLE = `name=tcg.sample.1 dpe-spec-version=1 max-message-size=65535 uses-multi-part-messages=false
  +concurrent-operations +encrypted-sessions=true +derived-sessions=true max-sessions
  session-protocol=tcg.protocol.noise-nk +session-sync=true session-sync-policy=tcg.monotonic-sync
  +session-migration=true session-migration-protocol=tcg.migration.cbor-hpke-curve25519-aesgcm +default-context=true
  +context-handles=true max-contexts-per-session max-context-handle-size +auto-init=false +simulation=true
  +attestation=true +sealing=true +get-profile=true +open-session=true +close-session=true +sync-session=true
  +export-session=true +import-session=true +init-context=true +certify-key=true +sign=true +seal=true +unseal=true
  +sealing-public=true +rotate-context-handle=true dice-derivation=tcg.derive.hkdf-sha256
  asymmetric-derivation=tcg.derive.hkdf-sha256-curve25519
  symmetric-derivation=tcg.derive.hkdf-sha256-aes128-gcm-siv-hmac-sha256 +any-label=true supported-labels
  initial-derivation=tcg.init.combined-uds.hkdf-sha256 input-format=tcg.format.tcb-info +internal-inputs=true
  +internal-dpe-info=true +internal-dpe-dice=true internal-dpe-info-type=tcg.basic-dpe-info
  internal-dpe-dice-type=tcg.basic-dpe-dice internal-inputs +certificates=true max-certificate-size
  max-certificate-chain-size appends-more-certificates=false +certificate-policies=true +policy-identity-init=true
  +policy-identity-loc=true +policy-attest-init=true +policy-attest-loc=true +policy-assert-init=false
  +policy-assert-loc=false certificate-policies +eca-certificates=true eca-certificate-format=tcg.certificate.basic-eca
  leaf-certificate-format=tcg.certificate.basic-leaf public-key-format=tcg.key-format.x509 +external-key=true
  to-be-signed-format=tcg.tbs-format.raw signature-format=tcg.signature.raw +symmetric-sign=true
  +asymmetric-unseal=true +unseal-policy=true unseal-policy-format=tcg.unseal-policy.tcb-info-layer-svn-clamp`
  .split(/\s+/).map((entry) => entry.replace("+", "supports-").split("="));

export const ATTRIBUTES: readonly string[] = TABLE.map(([name]) => name);

function typeOf(name: string): "bool" | "int" | "text" {
  if (/^(supports-|uses-|appends-)/.test(name)) return "bool";
  return /^max-|version$/.test(name) ? "int" : "text";
}

export const SAMPLE: Attributes = Object.fromEntries(
  TABLE.filter(([, value]) => value).map((
    [name, value],
  ) => [name, typeOf(name) === "text" ? value : JSON.parse(value)]),
);

/** Attributes of `supports-` with these endings, all set alike. */
export function flags(value: boolean, endings: string): Attributes {
  return Object.fromEntries(endings.split(/\s+/).map((ending) => [`supports-${ending}`, value]));
}

export const OPEN_PROFILE = "com.google.opd";

const open: Attributes = {
  ...flags(true, "context-handles attestation certify-key certificates eca-certificates external-key any-label"),
  "input-format": OPEN_PROFILE,
  "dice-derivation": OPEN_PROFILE,
};

/** The later editions number their attributes otherwise, so Assay knows their two profiles by name alone. */
export const WELL_KNOWN: ReadonlyMap<unknown, Attributes> = new Map([
  SAMPLE,
  { ...open, name: "org.trustedfirmware.tf-m" },
  {
    ...open,
    ...flags(
      true,
      `get-profile encrypted-sessions derived-sessions session-sync open-session close-session sync-session
      default-context simulation init-context sign seal unseal sealing sealing-public asymmetric-unseal symmetric-sign
      rotate-context-handle`,
    ),
    "name": "com.google.opd.default",
    "to-be-signed-format": SAMPLE["to-be-signed-format"],
  },
].map((profile) => [profile.name, profile]));

export function supports(profile: Attributes, ending: string): boolean {
  return profile[`supports-${ending}`] === true;
}

/** The attribute `max-…` with this ending. */
export function limitOf(profile: Attributes, ending: string): number {
  return Number(profile[`max-${ending}`] ?? Infinity);
}

export function offers(edition: Edition, profile: Attributes, name: CommandName): boolean {
  const layout = edition.commands[name];
  return !!layout && (!layout.attribute || profile[layout.attribute] === true);
}

/** Whether the profile has the sample profile's value of each attribute. */
export function asSample(profile: Attributes, ...names: string[]): boolean {
  return names.every((name) => profile[name] === SAMPLE[name]);
}

export function writeDescriptor(own: Attributes, inherits?: Attributes): Map<Value, Value> {
  const entries = ATTRIBUTES.flatMap((name, index): [Value, Value][] =>
    own[name] === undefined ? [] : [[index + 1, own[name]]]
  );
  return new Map(inherits ? [[0, encodeCbor(writeDescriptor(inherits))], ...entries] : entries);
}

const MAX_INHERITANCE = 8;
const CORE = ["supports-default-context", "supports-context-handles", "supports-attestation", "supports-sealing"];

interface Resolved {
  own: Attributes;
  /** With the attributes that it inherits, or is known by. */
  profile: Attributes;
  inherits?: boolean;
}

function resolve(given: Item | undefined, rules: Reporter, depth: number): Resolved {
  const item = given?.type === "bytes" ? readCbor(given.value).item : given;
  const wrong = (message: string, at?: Item): boolean =>
    rules.broken("dpe/7.4/form", true, { message, offset: at?.offset });
  if (item?.type !== "map" || depth > MAX_INHERITANCE) {
    wrong(depth > MAX_INHERITANCE ? "Inheritance goes too deep." : "The descriptor is not a map.", item);
    return { own: {}, profile: {} };
  }
  const own: Record<string, Attributes[string]> = {};
  let inherited: Attributes | undefined;
  for (const { key, value } of item.value) {
    const name = key.type === "int" ? ATTRIBUTES[Number(key.value) - 1] : undefined;
    if (key.value === 0 && value.type === "bytes") inherited = resolve(value, rules, depth + 1).profile;
    else if (key.value === 0) wrong("What it inherits is not an encoded descriptor.", value);
    else if (name && (value.type !== typeOf(name) || Number(value.type === "int" && value.value) < 0)) {
      wrong(`${name} has the wrong type.`, value);
    } else if (name?.startsWith("max-") && value.value === 0) {
      // The text gives "unlimited" no number. This is the one way to lift an inherited limit.
      own[name] = undefined;
    } else if (name) own[name] = value.type === "int" ? Number(value.value) : value.value as string | boolean;
  }
  return { own, profile: { ...inherited ?? WELL_KNOWN.get(own.name), name: undefined, ...own }, inherits: !!inherited };
}

/** Judges a descriptor, which may be inside a byte string, and gives the profile. */
export function readDescriptor(item: Item | undefined, rules: Reporter): Attributes {
  const { own, profile, inherits } = resolve(item, rules, 0);
  rules.broken("dpe/7.4/form", false);
  const listed = CORE.some((name) => name in profile);
  const lacking = [...CORE, "dpe-spec-version", "dice-derivation", "input-format"].filter((name) => !(name in profile));
  rules.broken(
    "dpe/7.4/full-list",
    !own.name && lacking.length > 0,
    `It has no name, and lacks ${lacking.join(", ")}.`,
  );
  rules.broken("dpe/7.4/well-known", !!own.name && !listed, "It gives only a name that Assay does not know.");
  const partial = !!own.name && !inherits && Object.keys(own).length > 1 && !CORE.some((name) => name in own);
  rules.broken("dpe/7.4/name-alone", partial, "It has more than a name, and less than a list of attributes.");
  judgeNames(own, rules);
  // The sample profile has two names for its symmetric scheme.
  const departs = Object.keys(SAMPLE).find((name) => name !== "symmetric-derivation" && !asSample(profile, name));
  rules.broken("dpe/7.1/reserved", own.name === SAMPLE.name && !!departs, `Its ${departs} is not the sample's.`);
  if (listed) judgeConsistency(own, profile, rules);
  return profile;
}

/** With the second name of the sample's symmetric scheme. */
const TCG_NAMES = [...Object.values(SAMPLE), "tcg.derive.hkdf-sha256-aes256-gcm-hmac-sha256"];

/** 7.2 has the words NA and Empty for no value. Nothing says which mark ends a namespace. */
function judgeNames(own: Attributes, rules: Reporter): void {
  const names = Object.values(own).flatMap((value) => typeof value === "string" ? value.split(",") : [])
    .map((name) => name.trim()).filter((name) => !["", "NA", "Empty"].includes(name));
  const bare = names.find((name) => !/[.:/_-]/.test(name));
  rules.broken("dpe/7.1/namespace", !!bare, `The name ${JSON.stringify(bare)} has no namespace.`);
  const taken = names.find((name) => name.startsWith("tcg") && !TCG_NAMES.includes(name));
  rules.broken("dpe/7.1/tcg-names", !!taken, `The specification does not define ${JSON.stringify(taken)}.`);
}

function judgeConsistency(own: Attributes, profile: Attributes, rules: Reporter): void {
  for (const [name, { when, is, then, are }] of IMPLICATIONS) {
    const wrong = (profile[when] === true) === is ? then.filter((other) => (profile[other] === true) !== are) : [];
    rules.broken(`dpe/7.2/${name}`, wrong.length > 0, `${when} is ${is}, so ${wrong.join(", ")} must be ${are}.`);
  }
  rules.broken("dpe/5.2/use-case", !supports(profile, "sign") && !supports(profile, "unseal"));
  rules.broken("dpe/7.2/labels", profile["supports-any-label"] === false && !profile["supported-labels"]);
  const needless = IRRELEVANT.flatMap(([when, ...names]) =>
    when.split("&").every((one) => profile[one] === false) ? names.filter((n) => n in own) : []
  );
  if (supports(profile, "any-label") && "supported-labels" in own) needless.push("supported-labels");
  rules.broken("dpe/7.2/irrelevant", needless.length > 0, `It has ${needless.join(", ")} to no purpose.`);
  rules.broken("dpe/5.6.1/offered", !supports(profile, "default-context"));
  rules.broken("dpe/5.9.2/4096", Number(profile["max-message-size"]) < 4096);
  const hasNoise = supports(profile, "encrypted-sessions") && asSample(profile, "session-protocol");
  rules.broken("dpe/5.7.1/sync", hasNoise && !supports(profile, "sync-session"));
  const otherProtocol = supports(profile, "encrypted-sessions") && !hasNoise;
  rules.broken("dpe/5.7.1/noise", otherProtocol, `Its protocol is ${profile["session-protocol"]}.`);
}
