/** The claims of section 4, in CBOR and JSON. Submodules are left as items, for `Walker` to follow. */
import { fromAnyBase64 } from "../common/bytes.ts";
import { type Item, type Label, lookUp } from "../common/cbor/item.ts";
import { readCbor } from "../common/cbor/read.ts";
import type { Value } from "../common/cbor/value.ts";
import { parseCose } from "../common/cose/read.ts";
import { schemas } from "../common/schema/builder.ts";
import type { Member } from "../common/schema/maps.ts";
import type { Schema } from "../common/schema/schema.ts";
import { type Edition, KEYS } from "./editions.ts";
import type { Id } from "./requirements.ts";

const DEBUG_STATES = {
  "enabled": 0,
  "disabled": 1,
  "disabled-since-boot": 2,
  "disabled-permanently": 3,
  "disabled-fully-and-permanently": 4,
} as const;

type Integer = number | bigint;
type Nonce = Uint8Array | string;
type Version = { version: string; scheme?: Label };
type Content = { format: number; body: Value };
type Measure = "altitude" | "accuracy" | "altitudeAccuracy" | "heading" | "speed";

/** By the claims' JSON names. */
export interface Claims {
  iss?: string;
  sub?: string;
  aud?: string | string[];
  exp?: number;
  nbf?: number;
  iat?: Integer;
  /** In JSON this is jti, and text. */
  cti?: Uint8Array | string;
  eat_nonce?: Nonce | Nonce[];
  ueid?: Uint8Array;
  sueids?: Map<string, Uint8Array>;
  /** In JSON the two binary forms stay base64url text. */
  oemid?: Integer | Uint8Array | string;
  hwmodel?: Uint8Array;
  hwversion?: Version;
  uptime?: Integer;
  oemboot?: boolean;
  dbgstat?: keyof typeof DEBUG_STATES;
  location?: { latitude: number; longitude: number; timestamp?: Integer; age?: Integer } & { [M in Measure]?: number };
  /** A URI, or an OID: its content octets in CBOR, and dotted text in JSON. */
  eat_profile?: string | Uint8Array;
  submods?: Map<string, Value>;
  bootcount?: Integer;
  bootseed?: Uint8Array;
  dloas?: { registrar: string; platform: string; application?: string }[];
  swname?: string;
  swversion?: Version;
  manifests?: Content[];
  measurements?: Content[];
  measres?: { system: string; results: { id: Uint8Array | string; result: Label }[] }[];
  intuse?: Label;
  /** Claims that EAT does not define. */
  others?: Map<Label, Value>;
}

export type ClaimName = Exclude<keyof Claims, "others">;

export const INTENDED_USES = { generic: 1, registration: 2, provisioning: 3, csr: 4, pop: 5 } as const;
export const COSWID_FORMAT = 258;
export const URI: RegExp = /^(?!.*%(?![\da-f]{2}))[a-z][a-z\d+.-]*:[\w.~:/?#[\]@!$&'()*+,;=%-]*$/i;

const s = schemas<Id>();

export const binary: Schema<Uint8Array, Id> = s.byFormat(s.bytes(), s.bytes().rule("eat/7.2.2/base64url"));

/** JSON has one type of number, so there 1.0 and 1e3 are integers too (7.2.2; RFC 8610, appendix E). */
function whole(id: Id, min: number = 0): Schema<Integer, Id> {
  const integer = min < 0 ? s.int64() : s.uint64();
  const written = s.float().where(id, (value) => Number.isInteger(value) && value >= min, "It is no such integer.");
  return s.byFormat(integer, s.choice(integer, written)).rule(id);
}

const nonce = s.byFormat(s.bytes().size({ min: 8, max: 64 }), s.text().size({ min: 8, max: 88 }));
const ueid = binary.size({ min: 7, max: 33 });
const version = s.array({ version: s.text() }, { scheme: s.label() });
const time = s.number().rule("eat/7.2.2/time").where("eat/7.2.2/time", Number.isFinite, "The time is not finite.");

const stringOrUri = s.text().where(
  "eat/7.2.2/string-or-uri",
  (text) => !text.includes(":") || URI.test(text),
  "The text holds a colon, and is no URI.",
  () => "not a: URI",
);

/** Nothing says which form a wrong size was meant as, so it counts against the nearer. */
function oemidSizes<T extends Uint8Array | string>(
  schema: Schema<T, Id>,
  ieee: number,
  random: number[],
): Schema<T, Id> {
  const resized = (length: number) => (id: T): T =>
    (typeof id === "string" ? "A".repeat(length) : new Uint8Array(length)) as T;
  return schema
    .where("eat/4.2.3.2/ieee", (id) => id.length === ieee || id.length > 10, "It is not of 3 bytes.", resized(8))
    .where(
      "eat/4.2.3.1/random",
      (id) => id.length <= 10 || random.includes(id.length),
      "It is not of 16 bytes.",
      resized(20),
    );
}

const oemidText = oemidSizes(s.text(), 4, [22, 24])
  .matches(/^[\w-]*$|^[\w-]{22}==$/, "base64url text", "eat/7.2.2/base64url")
  .where("eat/4.2.3.1/unpadded", (id) => id.length !== 24, "It has 24 characters.", () => `${"A".repeat(22)}==`);
const pen = whole("eat/4.2.3.3/pen");
const oemid = s.choice(pen, s.byFormat(oemidSizes(s.bytes(), 3, [16]), oemidText));

const within = (min: number, max: number): Schema<number, Id> => s.number().range(min, max, "eat/4.2.10/ranges");
const finite = s.number().where("eat/4.2.10/ranges", Number.isFinite, "It is not finite.");
const extent = finite.range(0, Infinity, "eat/4.2.10/ranges");
const heading = s.number().where(
  "eat/4.2.10/ranges",
  (degrees) => Number.isNaN(degrees) || (degrees >= 0 && degrees < 360),
  "The heading is neither from 0 to below 360 nor NaN.",
  () => 360,
);
const location = s.map({
  latitude: s.required(1, within(-90, 90)),
  longitude: s.required(2, within(-180, 180)),
  altitude: s.optional(3, finite),
  accuracy: s.optional(4, extent),
  altitudeAccuracy: s.optional(5, extent, { json: "altitude-accuracy" }),
  heading: s.optional(6, heading),
  speed: s.optional(7, extent),
  timestamp: s.optional(8, whole("eat/4.2.10/location", -Infinity)),
  age: s.optional(9, whole("eat/4.2.10/location")),
}, { closed: true }).where(
  "eat/4.2.10/stationary",
  ({ speed, heading = NaN }) => speed !== 0 || Number.isNaN(heading),
  "The speed is 0, and the heading is not NaN.",
  (moving) => ({ ...moving, speed: 0 }),
);

/** RFC 9090: arcs in base 128, none with a leading zero, and the last one ended. */
const oid = s.bytes().where(
  "eat/4.3.2/profile",
  (bytes) => bytes.at(-1)! < 0x80 && bytes.every((byte, i) => byte !== 0x80 || bytes[i - 1] >= 0x80),
  "The bytes are not the content of an OID.",
  () => Uint8Array.of(0x2b, 0x86),
);
const profile = s.byFormat(
  s.choice(s.text().matches(URI, "a URI"), oid),
  s.text().matches(new RegExp(`${URI.source}|^[0-2](\\.0|\\.[1-9]\\d*)*$`, "i"), "a URI or a dotted OID"),
);

const label = s.text().rule("eat/4.2.14/labels");
const dloa = s.array({ registrar: s.text().matches(URI, "a URL").rule("eat/4.2.14/registrar"), platform: label }, {
  application: label,
});

const COSWID = { evidence: 3, payload: 6 };
const COSWID_TAG = 1398229316;

/** The map of a CoSWID, which may be tagged or signed. */
function coswidOf(body: Value): Item | undefined {
  const untag = (item?: Item): Item | undefined => item?.type === "tag" && item.tag === COSWID_TAG ? item.value : item;
  // 4.2.15 asks for base 64 and names no alphabet, so either will do, padded or not.
  const bytes = typeof body === "string" ? fromAnyBase64(body, { exactDigits: true }) : body;
  const outer = bytes instanceof Uint8Array ? untag(readCbor(bytes).item) : undefined;
  const signed = outer && outer.type !== "map" ? parseCose(outer)?.content : undefined;
  const map = signed ? untag(readCbor(signed.value).item) : outer;
  return map?.type === "map" ? map : undefined;
}

function contents(id: Id, unwanted: keyof typeof COSWID): Schema<Content[], Id> {
  const format = s.uint().range(0, 65535).rule("eat/4.2.15/format");
  const body = s.byFormat(s.any(), s.text()).rule("eat/4.2.15/text-in-json");
  const pair = s.array({ format, body }).where(
    id,
    ({ format, body }) => {
      const map = format === COSWID_FORMAT ? coswidOf(body) : undefined;
      return format !== COSWID_FORMAT || (map !== undefined && !lookUp(map, COSWID[unwanted]));
    },
    `The body is no CoSWID, or is one with ${unwanted} (${COSWID[unwanted]}).`,
    () => ({ format: COSWID_FORMAT, body: Uint8Array.of(0xa1, COSWID[unwanted], 0xa0) }),
  );
  return s.list(pair).size({ min: 1 });
}

const result = s.array({
  id: s.choice(s.text(), s.bytes()),
  result: s.enumeration({ "success": 1, "fail": 2, "not-run": 3, "absent": 4 }),
});
const resultGroup = s.array({ system: s.text(), results: s.list(result).size({ min: 1 }) });

function schemasOf(edition: Edition): Record<ClaimName, Schema<unknown, Id>> {
  const all = {
    iss: stringOrUri.rule("eat/7.2.2/string-or-uri"),
    sub: stringOrUri.rule("eat/7.2.2/string-or-uri"),
    aud: s.choice(stringOrUri, s.list(stringOrUri)).rule("eat/7.2.2/string-or-uri"),
    exp: time,
    nbf: time,
    iat: s.int64().rule("eat/4.3.1/iat"),
    cti: s.byFormat(s.bytes(), s.text()).rule("eat/D/token-id"),
    eat_nonce: s.choice(nonce, s.list(nonce).size({ min: 2 })).rule("eat/4.1/nonce"),
    ueid: ueid.rule("eat/4.2.1/ueid"),
    sueids: s.dictionary(s.text(), ueid).size({ min: 1 }).rule("eat/4.2.2/sueids"),
    oemid: oemid.rule("eat/4.2.3/oemid"),
    hwmodel: binary.size({ min: 1, max: 32 }).rule("eat/4.2.4/hwmodel"),
    hwversion: version.rule("eat/4.2.5/hwversion"),
    uptime: whole("eat/4.2.11/uptime"),
    oemboot: s.bool().rule("eat/4.2.8/oemboot"),
    dbgstat: s.enumeration(DEBUG_STATES).rule("eat/4.2.9/dbgstat"),
    location: location.rule("eat/4.2.10/location"),
    eat_profile: profile.rule("eat/4.3.2/profile"),
    bootcount: whole("eat/4.2.12/bootcount"),
    bootseed: binary.rule("eat/4.2.13/bootseed"),
    dloas: s.list(dloa).size({ min: 1 }).rule("eat/4.2.14/dloas"),
    swname: s.text().rule("eat/4.2.6/swname"),
    swversion: version.rule("eat/4.2.7/swversion"),
    manifests: contents("eat/4.2.15/payload-coswid", "evidence").rule("eat/4.2.15/manifests"),
    measurements: contents("eat/4.2.16/evidence-coswid", "payload").rule("eat/4.2.16/measurements"),
    measres: s.list(resultGroup).size({ min: 1 }).rule("eat/4.2.17/measres"),
    intuse: s.enumeration(INTENDED_USES, { open: edition === "rfc9711" }).rule("eat/4.3.3/intuse"),
    submods: s.dictionary(s.text(), s.item()).size({ min: 1 }).rule("eat/4.2.18/submods"),
  };
  return all as Record<ClaimName, Schema<unknown, Id>>;
}

/** The members of a claims set, for a profile that adds its own. */
export function claimMembers(edition: Edition): Record<string, Member<unknown, Id, false>> {
  const members = Object.entries(schemasOf(edition)).map(([name, schema]) => {
    const json = name === "cti" ? "jti" : name;
    return [name, s.optional(KEYS[edition][name as ClaimName], schema, { json })];
  });
  return { ...Object.fromEntries(members), others: s.others(s.dictionary(s.label().rule("eat/D/labels"), s.any())) };
}

const built: Partial<Record<Edition, Schema<Claims, Id>>> = {};

export function claimsSchema(edition: Edition = "draft-27"): Schema<Claims, Id> {
  return built[edition] ??= s.map(claimMembers(edition)).rule("eat/4.2.18.1/claims-set") as Schema<Claims, Id>;
}

/** A claim as it was received, sound or not. */
export function claimItem(set: Item, name: ClaimName, edition: Edition): Item | undefined {
  return lookUp(set, set.format === "json" ? name === "cti" ? "jti" : name : KEYS[edition][name]);
}
