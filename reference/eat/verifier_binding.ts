/**
 * Assay's own binding for verifiers, whose specifications define no wire: a JSON object with a token and all that is
 * needed to judge it, answered by one that says whether it is accepted. On a stream each is a line.
 */
import { FramedLink, lines } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { fromHex, fromUtf8, hex, utf8 } from "../common/bytes.ts";
import { readJwk, toJwk } from "../common/crypto/jwk.ts";
import { type Key, publicKey } from "../common/crypto/key.ts";
import { answer, SIMULATOR_NAME } from "../common/endpoint.ts";
import { messageOf } from "../common/errors.ts";
import { type JsonObject, parseObject } from "../common/jose/json.ts";

export interface Appraisal {
  token: Uint8Array;
  /** The challenge. Of a JSON token's nonce, this is the text in UTF-8. */
  nonce: Uint8Array;
  /** The trusted keys. Each `kid` is a key id, or a UEID in hex. */
  keys: Key[];
  /** Trusted CAs, and revocation lists, in PEM. */
  anchors?: string[];
  crls?: string[];
  /** PSA's reference values, or EAT's `{ debugDisabled: true }`. */
  policy?: JsonObject;
}

export interface Decision {
  accepted: boolean;
  reason?: string;
}

/** A request without its id. Of a key pair it has only the public key. */
export function appraisalJson({ token, nonce, keys, ...rest }: Appraisal): JsonObject {
  const jwks = keys.map((key) => toJwk(key.type === "symmetric" ? key : publicKey(key)));
  return { token: hex(token), nonce: hex(nonce), keys: jwks, ...rest };
}

function readAppraisal({ token, nonce, keys = [], anchors = [], crls = [], policy }: JsonObject): Appraisal {
  if (typeof token !== "string" || typeof nonce !== "string") throw new Error('"token" and "nonce" are hex text.');
  if (!Array.isArray(keys) || !Array.isArray(anchors) || !Array.isArray(crls)) {
    throw new Error('"keys", "anchors" and "crls" are arrays.');
  }
  return {
    token: fromHex(token),
    nonce: fromHex(nonce),
    keys: keys.map(readJwk),
    anchors: anchors.map(String),
    crls: crls.map(String),
    policy: policy as JsonObject | undefined,
  };
}

export function serveVerifier(link: Link, decide: (appraisal: Appraisal) => Decision): Promise<void> {
  return answer(new FramedLink(link, lines), ({ bytes }) => {
    const request = parseObject(fromUtf8(bytes) ?? "") ?? {};
    const reply = (status: number, body: object): { bytes: Uint8Array; http?: { status: number } } => ({
      bytes: utf8(`${JSON.stringify({ id: request.id, ...body, verifier: SIMULATOR_NAME })}\n`),
      http: link.kind === "http" ? { status } : undefined,
    });
    try {
      return reply(200, decide(readAppraisal(request)));
    } catch (error) {
      return reply(400, { error: messageOf(error) });
    }
  });
}
