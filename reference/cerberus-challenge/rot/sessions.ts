/** Key Exchange and Session Sync (6.16, 6.17). */
import { equal } from "../../common/bytes.ts";
import { ecdh, generateKey, keyFromSpki, toSpki } from "../../common/crypto/mod.ts";
import {
  ErrorCode,
  KeyType,
  PAIRING_REQUEST,
  type ResponseOf,
  SESSION_REQUEST,
  SESSION_RESPONSE,
} from "../messages.ts";
import { HMAC_TYPES, Session, signed } from "../session.ts";
import { type Call, type Handlers, present, Refusal, refuseIf } from "./state.ts";

const { authentication } = ErrorCode;

function establish(data: Uint8Array, { live, stored, random, edition }: Call): Uint8Array {
  const { hmacType, key: offered } = present(SESSION_REQUEST.decodeExactly(data));
  const [rn1, rn2] = present(live.exchangeAnnounced ? live.nonces : undefined, authentication);
  const peer = keyFromSpki(offered);
  if (peer?.type !== "ec" || hmacType >= edition.hmacTypes) throw new Refusal();
  const own = generateKey(peer.curve, random);
  const session = live.session = Session.agree("device", present(ecdh(own, peer)), rn1, rn2, HMAC_TYPES[hmacType]);
  const { alias } = stored.identity;
  const key = toSpki(own);
  const [signature, hmac] = [signed(alias.key, offered, key), session.mac(alias.certificate)];
  return SESSION_RESPONSE.encode({ reserved: 0, key, signature, hmac });
}

function pair(data: Uint8Array, { live, stored, rules, secure }: Call): void {
  refuseIf(rules.broken("cerberus-challenge/5.3.1/encrypted", !secure), authentication);
  const session = present(live.session, authentication);
  const { keyLength, hmac } = present(PAIRING_REQUEST.decodeExactly(data));
  const key = stored.pairingKey ?? session.firstPairingKey();
  const wrong = keyLength !== key.length || !equal(hmac, session.mac(key));
  if (wrong && rules.waived("cerberus-challenge/5.3.1/failure-keeps-key")) live.session = session.paired(key);
  refuseIf(rules.broken("cerberus-challenge/5.3.1/wrong-hmac", wrong), authentication);
  if (!rules.waived("cerberus-challenge/5.3.1/remembered")) stored.pairingKey = key;
  if (!rules.waived("cerberus-challenge/5.3.1/new-key")) live.session = session.paired(key);
}

function close(hmac: Uint8Array, { live, rules, secure }: Call): void {
  const session = present(secure ? live.session : undefined, authentication);
  refuseIf(rules.broken("cerberus-challenge/6.16/close-hmac", !equal(hmac, session.mac(session.key))), authentication);
  if (!rules.waived("cerberus-challenge/6.16/close")) live.session = undefined;
}

export const sessions: Handlers = {
  keyExchange({ keyType, data }, call): ResponseOf<"keyExchange"> {
    if (keyType === KeyType.session) return { keyType, data: establish(data, call) };
    refuseIf(keyType > KeyType.close);
    (keyType === KeyType.pairing ? pair : close)(data, call);
    return { keyType, data: new Uint8Array(0) };
  },
  sessionSync({ number }, { live, rules, secure }): ResponseOf<"sessionSync"> {
    refuseIf(rules.broken("cerberus-challenge/6.17/encrypted", !secure), authentication);
    return { hmac: present(live.session, authentication).mac(number) };
  },
};
