/** Key exchange, pairing and closing, across the messages of an exchange. */
import { equal } from "../../common/bytes.ts";
import { describeKey, ecdh, keyFromSpki, sameKey } from "../../common/crypto/mod.ts";
import { COMMANDS, KeyType, Mode, PAIRING_REQUEST, SESSION_REQUEST, SESSION_RESPONSE } from "../messages.ts";
import type { Content } from "../header.ts";
import { HMAC_TYPES, Session } from "../session.ts";
import { judgeSignature } from "./attestation.ts";
import type { Judges, Memory, Scene } from "./memory.ts";

/** The session that a pairing request would lead to, if its HMAC is that of a key that is known. */
export function sessionAfter({ code, payload }: Content, { session, keys }: Memory): Session | undefined {
  if (!session || code !== COMMANDS.keyExchange.code || payload[0] !== KeyType.pairing) return undefined;
  const hmac = PAIRING_REQUEST.decodeExactly(payload.subarray(1))?.hmac;
  const key = [session.firstPairingKey(), ...keys.flatMap((key) => key.type === "symmetric" ? [key.k] : [])]
    .find((key) => hmac && equal(hmac, session.mac(key)));
  return key && session.paired(key);
}

function judgeEstablishment(data: Uint8Array, answer: Uint8Array | undefined, scene: Scene): void {
  const { rules, memory, served, refused } = scene;
  const request = SESSION_REQUEST.decodeExactly(data);
  const offered = request && keyFromSpki(request.key);
  const { challenge, announced, capabilities } = memory;
  if (announced) rules.broken("cerberus-challenge/5.2.1/after-challenge", served && !challenge);
  if (!request || offered?.type !== "ec") return;
  if (
    challenge && announced?.keyExchange && offered.curve === "P-256" && (capabilities?.mode ?? 0) & Mode.confidentiality
  ) {
    if (request.hmacType === 0) rules.broken("cerberus-challenge/6.3/sessions", refused, "Key Exchange is refused.");
    else if (request.hmacType < HMAC_TYPES.length) rules.broken("cerberus-challenge/6.16/hmac-types", refused);
  }
  if (!served) return;
  Object.assign(memory, { session: undefined, formerSession: undefined, endedBy: undefined });
  const response = answer && SESSION_RESPONSE.decodeExactly(answer);
  if (!response) return;
  const key = keyFromSpki(response.key);
  const weaker = key?.type !== "ec" || key.curve !== offered.curve;
  rules.broken("cerberus-challenge/5.2.1/strength", weaker, `It is ${key ? describeKey(key) : "no public key"}.`);
  rules.broken("cerberus-challenge/5.2.1/ephemeral", memory.repeats("device key", response.key));
  judgeSignature("cerberus-challenge/5.2.1/signature", response.signature, [request.key, response.key], scene);
  const secret = key &&
    memory.keys.map((own) => sameKey(own, offered) ? ecdh(own, key) : sameKey(own, key) && ecdh(own, offered))
      .find(Boolean);
  if (!secret || !challenge || !HMAC_TYPES[request.hmacType]) return;
  memory.session = Session.agree("host", secret, challenge.rn1, challenge.rn2, HMAC_TYPES[request.hmacType]);
  memory.keptBy = "cerberus-challenge/5.2.1/session-key";
  const alias = memory.certificateFromEnd(challenge.slot, 1);
  if (alias) rules.broken("cerberus-challenge/5.2.1/mac-key", !equal(response.hmac, memory.session.mac(alias.bytes)));
}

function judgePairing({ rules, memory, request, served, secure }: Scene): void {
  if (!secure) return void rules.broken("cerberus-challenge/5.3.1/encrypted", served);
  const next = sessionAfter(request, memory);
  // A response that could be read, to a request with no key that is known, was under the old key or none.
  if (!next) rules.broken("cerberus-challenge/5.3.1/wrong-hmac", served);
  if (served && next) Object.assign(memory, { formerSession: memory.session, session: next });
  memory.keptBy = served ? "cerberus-challenge/5.3.1/new-key" : "cerberus-challenge/5.3.1/failure-keeps-key";
}

function judgeClose(hmac: Uint8Array, { rules, memory, served, refused, secure, secureResponse }: Scene): void {
  const { session } = memory;
  if (session && !equal(hmac, session.mac(session.key))) rules.broken("cerberus-challenge/6.16/close-hmac", served);
  else if (session && secure && memory.keptBy) {
    rules.broken(
      "cerberus-challenge/6.16/close",
      refused || (served && secureResponse),
      "It is refused, or not in clear.",
    );
  }
  if (served) Object.assign(memory, { session: undefined, endedBy: "cerberus-challenge/6.16/close" });
}

export const sessions: Judges = {
  getDigests({ keyExchange }, _, { memory, served, secure }): void {
    if (!served) return;
    memory.announced = { keyExchange: keyExchange === 1 };
    // Only a new key exchange certainly makes the device forget the challenge.
    if (keyExchange === 1) memory.challenge = undefined;
    if (keyExchange === 1 && !secure) {
      Object.assign(memory, { session: undefined, endedBy: "cerberus-challenge/5/supersede" });
    } else memory.keptBy &&= "cerberus-challenge/5/session-survives";
  },
  keyExchange({ keyType, data }, response, scene): void {
    if (keyType === KeyType.session) judgeEstablishment(data, response?.data, scene);
    else if (keyType === KeyType.pairing) judgePairing(scene);
    else if (keyType === KeyType.close) judgeClose(data, scene);
  },
  sessionSync({ number }, response, { rules, memory, secure, served, refused }): void {
    const { session, keptBy } = memory;
    if (!secure) return void rules.broken("cerberus-challenge/6.17/encrypted", served);
    if (keptBy) rules.broken(keptBy, refused, "Session Sync is refused, though the session should be there.");
    if (served) memory.keptBy ??= "cerberus-challenge/5.2.1/session-key";
    if (response && session) rules.broken("cerberus-challenge/6.17/hmac", !equal(response.hmac, session.mac(number)));
  },
};
