/** A token described for a person. */
import { fieldsOf } from "../common/cbor/print.ts";
import { coseField } from "../common/cose/print.ts";
import { Rules } from "../common/rules.ts";
import type { Annotation } from "../common/transcript.ts";
import type { Field } from "../common/verifier.ts";
import { claimsSchema } from "./claims.ts";
import { requirements } from "./requirements.ts";
import { readToken } from "./token.ts";

export function inspectToken(bytes: Uint8Array, edition?: string): Field[] {
  const token = readToken(bytes, new Rules(requirements, { edition }));
  const { message, payload, reading } = token;
  const claims = payload && { ...claimsSchema(token.edition).fields(payload, "claims")[0], value: token.edition };
  return fieldsOf(reading, message ? () => coseField(message, claims) : claims && (() => claims));
}

export function annotateToken(bytes: Uint8Array): Annotation {
  const { payload, edition, message } = readToken(bytes, new Rules(requirements));
  const claims = payload ? claimsSchema(edition).annotate(payload).text : "with no claims";
  return { text: `${message?.type ?? "token"} ${claims}` };
}
