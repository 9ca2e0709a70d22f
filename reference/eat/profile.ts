/** Profiles as data (6.3), and the constrained device profile (6.4). */
import { equal, type Span } from "../common/bytes.ts";
import { type Format, type Item, type Label, lookUp } from "../common/cbor/item.ts";
import { readCbor } from "../common/cbor/read.ts";
import { algorithmById, ALGORITHMS } from "../common/cose/algorithms.ts";
import { algOf, header, HEADERS, TAGS } from "../common/cose/message.ts";
import { Tag } from "../common/x509/der.ts";
import * as der from "../common/x509/der_writer.ts";
import { type Edition, KEYS } from "./editions.ts";
import { claimItem, type ClaimName } from "./claims.ts";
import type { Id } from "./requirements.ts";
import { readSettings, settings as s } from "./settings.ts";
import { claimsSetsOf, innermost, layersOf, report, type Token } from "./token.ts";

type KeyMethod = "kid" | "ueid" | "x5chain";

/** What a profile allows. A member that is absent allows anything. */
export interface Profile {
  /** The version of the file's format. */
  version?: 1;
  /** What eat_profile holds, if the token has that claim: a URI, or an OID in dotted form. */
  id?: string;
  formats?: Format[];
  definite?: boolean;
  preferred?: boolean;
  /** COSE types such as "Sign1", and "JWT". */
  protection?: string[];
  algorithms?: string[];
  bundles?: boolean;
  keyIdentification?: KeyMethod[];
  singleNonce?: boolean;
  /** Claims by name, or by label where EAT does not define them. */
  required?: Label[];
  /** In submodules too, apart from nested tokens, which have their own profiles. */
  forbidden?: Label[];
}

export const CONSTRAINED: Profile = {
  id: "urn:ietf:rfc:rfc9711",
  formats: ["cbor"],
  definite: true,
  preferred: true,
  protection: ["Sign1"],
  algorithms: ["ES256", "ES384", "ES512"],
  bundles: false,
  keyIdentification: ["kid", "ueid"],
  singleNonce: true,
};

/** Draft-27 has a placeholder for the number. */
export function isConstrained(id: unknown): boolean {
  return id === CONSTRAINED.id || id === "urn:ietf:rfc:rfcTBD";
}

const File = s.map({
  version: s.optional(0, s.literal(1)),
  id: s.optional(1, s.text()),
  formats: s.optional(2, s.list(s.literal("cbor", "json"))),
  definite: s.optional(3, s.bool()),
  preferred: s.optional(4, s.bool()),
  protection: s.optional(5, s.list(s.literal(...Object.keys(TAGS), "JWT"))),
  algorithms: s.optional(6, s.list(s.literal(...ALGORITHMS.map(({ name }) => name)))),
  bundles: s.optional(7, s.bool()),
  keyIdentification: s.optional(8, s.list(s.literal("kid", "ueid", "x5chain"))),
  singleNonce: s.optional(9, s.bool()),
  required: s.optional(10, s.list(s.label())),
  forbidden: s.optional(11, s.list(s.label())),
}, { closed: true });

/** From JSON. Throws an `InputError`. */
export function readProfile(file: Uint8Array | string): Profile {
  return readSettings(File, file, "profile");
}

/** Findings go under 6.4 for the constrained device profile, and under 6.3 for any other. */
export function judgeProfile(token: Token, profile: Profile, edition: Edition): void {
  const core = innermost(token);
  const check = (id: Id, other: Id, broken: boolean, at: Token, message: string, place?: Span): void =>
    void report(
      at.scope,
      profile === CONSTRAINED ? id : other,
      broken,
      place ?? at.item ?? { offset: 0, length: 0 },
      message,
    );
  const form = (id: Id, broken: boolean, at: Token, message: string, place?: Span): void =>
    check(id, "eat/6.3/profile", broken, at, `The profile does not allow ${message}.`, place);

  for (const layer of layersOf(token)) {
    const { kind, message } = layer;
    const format = layer.item?.format ?? "json";
    form("eat/6.4/cbor", profile.formats?.includes(format) === false, layer, format.toUpperCase());
    if (kind === "bundle") form("eat/6.4/no-bundle", profile.bundles === false, layer, "bundles");
    if (!message && kind !== "jwt") continue;
    const type = message?.type ?? "JWT";
    form("eat/6.4/sign1", profile.protection?.includes(type) === false, layer, `a ${type}`);
    const algorithms = type === "Sign"
      ? message!.layers.map((signer) => algorithmById(algOf(signer))?.name)
      : [layer.alg];
    for (const alg of algorithms.map((name) => name ?? "this algorithm")) {
      form("eat/6.4/algorithm", profile.algorithms?.includes(alg) === false, layer, alg);
    }
  }
  for (const layer of layersOf(token)) {
    const headers = layer.message ? [layer.message, ...layer.message.layers].map((one) => one.protected) : [];
    for (const { kind, ...place } of [layer.item, ...headers, layer.payload].flatMap(flawsOf)) {
      if (kind === "indefinite") form("eat/6.4/definite", !!profile.definite, layer, "indefinite lengths", place);
      if (kind === "not-shortest") {
        form("eat/6.4/preferred", !!profile.preferred, layer, "a longer form than is needed", place);
      }
    }
  }
  const { payload } = core;
  if (!payload) return;
  if (profile.keyIdentification && core.kind !== "claims-set") {
    const named = profile.keyIdentification.some((method) => namesKey(core, method));
    const message = `The token has no ${profile.keyIdentification.join(" or ")} to name its key.`;
    check("eat/6.4/key-identification", "eat/6.3.9/key-identification", !named, core, message);
  }
  const claims = (id: Id, broken: boolean, message: string): void =>
    check(id, "eat/6.3.12/claims", broken, core, message);
  const nonce = claimItem(payload, "eat_nonce", edition);
  claims(
    "eat/6.4/one-nonce",
    !!profile.singleNonce && (!nonce || nonce.type === "array"),
    "The profile needs one nonce.",
  );
  const has = (set: Item, label: Label): boolean =>
    !!(Object.hasOwn(KEYS[edition], String(label)) ? claimItem(set, label as ClaimName, edition) : lookUp(set, label));
  for (const label of profile.required ?? []) {
    claims("eat/6.3.12/claims", !has(payload, label), `The profile requires ${label}.`);
  }
  for (const label of profile.forbidden ?? []) {
    const holder = claimsSetsOf(core).find(({ payload }) => payload && has(payload, label));
    check("eat/6.3.12/claims", "eat/6.3.12/claims", !!holder, holder ?? core, `The profile forbids ${label}.`);
  }
  const stated = core.claims.eat_profile;
  if (profile.id !== undefined && stated !== undefined && profile !== CONSTRAINED) {
    claims("eat/6.3.12/claims", !isNamedBy(profile.id, stated), "The token names another profile.");
  }
}

/** In CBOR an OID is its content octets. */
function isNamedBy(id: string, stated: string | Uint8Array): boolean {
  if (typeof stated === "string") return stated === id;
  return /^[0-2](\.\d+)+$/.test(id) && equal(der.oid(id), der.element(Tag.oid, stated));
}

/** The profile is known only once the claims are read, so the bytes are read again for their form. */
function flawsOf(item: Item | undefined): (Span & { kind: string })[] {
  if (item?.format !== "cbor") return [];
  return readCbor(item.encoded).flaws.map((flaw) => ({ ...flaw, offset: flaw.offset + item.offset }));
}

function namesKey({ message, header: jose, claims }: Token, method: KeyMethod): boolean {
  if (method === "ueid") return claims.ueid !== undefined;
  if (!message) return jose?.[method === "kid" ? "kid" : "x5c"] !== undefined;
  return [message, ...message.layers].some((layer) => header(layer, HEADERS[method]));
}
