/** JSON Web Signatures (RFC 7515) in the compact, flattened and general forms. */
import { base64url, fromAnyBase64, fromBase64url, fromUtf8, utf8 } from "../bytes.ts";
import type { Key } from "../crypto/key.ts";
import type { Detail } from "../rules.ts";
import type { Json } from "../verifier.ts";
import { isJwsAlgorithm, type JwsAlgorithm, signWith, usualAlgorithm, verifyWith } from "./algorithms.ts";
import { isObject, type JsonObject, parseObject, repeatedName } from "./json.ts";
import type { JwsId, JwsRules } from "./requirements.ts";

/** More signatures than this on one payload are refused, since each costs a verification for every key. */
export const MAX_SIGNATURES = 64;

export interface JwsSignature {
  /** Absent where the header names none that is registered. "none" is not one. */
  alg?: JwsAlgorithm;
  protected: JsonObject;
  unprotected: JsonObject;
  /** Both headers as one. */
  header: JsonObject;
  /** The bytes that are signed. */
  input: Uint8Array;
  signature: Uint8Array;
}

export interface Jws {
  form: "compact" | "flattened" | "general";
  payload: Uint8Array;
  /** At least one. */
  signatures: JwsSignature[];
}

export interface ReadJwsOptions {
  /** Where the JWS lies in its artefact, for findings. */
  path?: string;
  offset?: number;
  /** Header extensions that the caller processes, and that may therefore be critical. */
  understood?: readonly string[];
}

type Report = (id: JwsId, broken: boolean, message?: string) => boolean;

/** Takes text in any of the forms, or a parsed JSON object. Undefined where too little of it can be read. */
export function readJws(
  input: string | Json | undefined,
  rules: JwsRules,
  options: ReadJwsOptions = {},
): Jws | undefined {
  const { path, offset, understood = [] } = options;
  const report: Report = (id, broken, message) => {
    rules.broken(id, broken, (): Detail => ({ path, offset, ...message && { message } }));
    return broken;
  };
  const outer = split(input, report);
  if (!outer) return undefined;
  const payload = decodePart(outer.payload, "payload", report);
  const signatures = outer.signatures.map((one) => readSignature(one, outer.payload, understood, report));
  return payload && signatures.every((one) => one !== undefined)
    ? { form: outer.form, payload, signatures }
    : undefined;
}

/** The first key that verifies one of the signatures. */
export function signerOf<K extends Key>(jws: Jws, keys: readonly K[]): K | undefined {
  return keys.find((key) =>
    jws.signatures.some(({ alg, input, signature }) => alg && verifyWith(key, alg, input, signature))
  );
}

/** As `signerOf`, with a finding where there is none. True also where the rule is waived. */
export function verifyJws(jws: Jws, keys: readonly Key[], rules: JwsRules, place: Detail = {}): boolean {
  return !rules.broken("jws/5.2/signature", !signerOf(jws, keys), place);
}

/** The DER of the x5c certificates, leaf first. Undefined where there is no such list. Either base64 is read. */
export function x5cOf({ x5c }: JsonObject): Uint8Array[] | undefined {
  if (!Array.isArray(x5c) || !x5c.every((text) => typeof text === "string")) return undefined;
  const ders = x5c.map((text) => fromAnyBase64(text));
  return ders.every((der) => der !== undefined) ? ders : undefined;
}

export interface SignOptions {
  /** By default the usual one for the key. */
  alg?: JwsAlgorithm;
  /** Added to the protected header after `alg`, which it may replace. Text is the whole header, as it stands. */
  protected?: JsonObject | string;
  /** The unprotected header, which the compact form cannot carry. */
  header?: JsonObject;
}

export type FlattenedJws = { payload: string; protected: string; header?: JsonObject; signature: string };
export type GeneralJws = { payload: string; signatures: Omit<FlattenedJws, "payload">[] };

export function signFlattened(payload: Uint8Array, key: Key, options: SignOptions = {}): FlattenedJws {
  const { alg = usualAlgorithm(key), protected: given, header } = options;
  const head = base64url(utf8(typeof given === "string" ? given : JSON.stringify({ alg, ...given })));
  const body = base64url(payload);
  const signature = base64url(signWith(key, alg, utf8(`${head}.${body}`)));
  return { payload: body, protected: head, ...header && { header }, signature };
}

export function signCompact(payload: Uint8Array, key: Key, options: Omit<SignOptions, "header"> = {}): string {
  const jws = signFlattened(payload, key, options);
  return `${jws.protected}.${jws.payload}.${jws.signature}`;
}

export function signGeneral(payload: Uint8Array, signers: readonly (SignOptions & { key: Key })[]): GeneralJws {
  const signatures = signers.map((signer) => {
    const { payload: _, ...signature } = signFlattened(payload, signer.key, signer);
    return signature;
  });
  return { payload: base64url(payload), signatures };
}

function split(
  input: Json | undefined,
  report: Report,
): { form: Jws["form"]; payload: string; signatures: JsonObject[] } | undefined {
  const wrong = (broken: boolean, message: string): boolean => report("jws/7/serialization", broken, message);
  if (typeof input === "string" && !input.trimStart().startsWith("{")) {
    const parts = input.split(".", 6);
    if (wrong(parts.length !== 3, "A compact JWS has three parts, joined by dots.")) return undefined;
    return { form: "compact", payload: parts[1], signatures: [{ protected: parts[0], signature: parts[2] }] };
  }
  const object = typeof input === "string" ? parseObject(input) : input;
  if (!isObject(object) || typeof object.payload !== "string") {
    return void wrong(true, 'A JWS in JSON is an object with the text member "payload".');
  }
  const repeated = typeof input === "string" ? repeatedName(input) : undefined;
  report("jws/4/unique-names", repeated !== undefined, `The name ${JSON.stringify(repeated)} stands twice.`);
  const { payload, signatures } = object;
  if (signatures === undefined) return { form: "flattened", payload, signatures: [object] };
  const usable = Array.isArray(signatures) && signatures.length > 0 && signatures.length <= MAX_SIGNATURES &&
    signatures.every(isObject) && !("signature" in object);
  if (usable) return { form: "general", payload, signatures };
  return void wrong(true, `"signatures" holds 1 to ${MAX_SIGNATURES} objects, and stands in place of "signature".`);
}

function readSignature(
  { protected: head = "", header: unprotected = {}, signature: text }: JsonObject,
  payload: string,
  understood: readonly string[],
  report: Report,
): JwsSignature | undefined {
  if (typeof head !== "string" || typeof text !== "string") {
    return void report("jws/7/serialization", true, '"signature" is text, and so is "protected" where it is present.');
  }
  const [headBytes, signature] = [decodePart(head, "protected header", report), decodePart(text, "signature", report)];
  if (!headBytes || !signature) return undefined;
  const json = head === "" ? "{}" : fromUtf8(headBytes) ?? "";
  const guarded = parseObject(json);
  report("jws/4/header", !guarded || !isObject(unprotected));
  if (!guarded || !isObject(unprotected)) return undefined;

  const repeated = repeatedName(json) ?? Object.keys(unprotected).find((name) => Object.hasOwn(guarded, name));
  report("jws/4/unique-names", repeated !== undefined, `The header has ${JSON.stringify(repeated)} twice.`);
  const header = { ...unprotected, ...guarded };
  const { alg, crit } = header;
  const named = typeof alg === "string" ? JSON.stringify(alg.slice(0, 40)) : "missing, or not text";
  report("jws/4.1.1/alg", !isJwsAlgorithm(alg), `The algorithm is ${named}, which is no known signature or MAC.`);
  const critKept = Array.isArray(crit) && "crit" in guarded && crit.length > 0 &&
    crit.every((name) => typeof name === "string" && understood.includes(name) && Object.hasOwn(header, name));
  report("jws/4.1.11/crit", crit !== undefined && !critKept);
  const input = utf8(`${head}.${payload}`);
  return { alg: isJwsAlgorithm(alg) ? alg : undefined, protected: guarded, unprotected, header, input, signature };
}

/** Padding and the other alphabet are findings, but the part is still read, so that the rest can be judged. */
function decodePart(text: string, name: string, report: Report): Uint8Array | undefined {
  const bytes = fromBase64url(text);
  report("jws/2/base64url", !bytes, `The ${name} is not base64url without padding.`);
  return bytes ?? fromAnyBase64(text);
}
