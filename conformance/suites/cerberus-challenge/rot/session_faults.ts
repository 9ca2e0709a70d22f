/** Devices that get sessions or pairing wrong. */
import { COMMANDS, KeyType } from "../../../../reference/cerberus-challenge/messages.ts";
import { encodeMessage, isEncrypted } from "../../../../reference/cerberus-challenge/header.ts";
import { ivOf, Session, TRAILER_BYTES } from "../../../../reference/cerberus-challenge/session.ts";
import { testIdentity } from "../../../../reference/cerberus-challenge/pki.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { aesCtr, generateKey, sha256, toSpki } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import {
  editing,
  editingKeyExchange,
  intercept,
  refusing,
  resetting,
  reshaping,
  surviving,
  type Tamper,
} from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();

/** Replaces the session, each time that the device has answered a command. */
const resessioning = (name: "keyExchange" | "sessionSync", change: (session: Session) => Session): Tamper =>
  reshaping(name, (payload, { rot: { state: { live } } }) => (live.session &&= change(live.session), payload));

const skipsTag: Tamper = {
  rot(rot): void {
    rot.decrypt = (body) => {
      const clear = aesCtr(
        rot.state.live.session!.key,
        concat(ivOf(body), [0, 0, 0, 2]),
        body.subarray(4, -TRAILER_BYTES),
      );
      return { code: clear[0], payload: clear.subarray(1) };
    };
  },
};

const keepsEveryKey: Tamper = {
  rot(rot): void {
    const known = new Set<Session | undefined>();
    rot.decrypt = (body) => [...known.add(rot.state.live.session)].map((session) => session?.open(body)).find(Boolean);
  },
};

const answersVersionInClear: Tamper = {
  rot(rot): void {
    const handle = rot.handle.bind(rot);
    rot.handle = (body) => {
      const request = isEncrypted(body) ? rot.decrypt(body) : undefined;
      return request?.code === COMMANDS.firmwareVersion.code ? encodeMessage(rot.execute(request, true)) : handle(body);
    };
  },
};

export const faults: Fault<RotShape>[] = [
  tamper(
    "no-key-exchange",
    "cerberus-challenge/6.3/sessions",
    "advertises sessions, and has none",
    refusing("keyExchange"),
  ),
  tamper(
    "no-reserved-byte",
    "cerberus-challenge/6.16/layout",
    "leaves the reserved byte out of its key exchange",
    editing("keyExchange", ({ data }) => ({ data: data.subarray(1) })),
  ),
  tamper(
    "other-curve",
    "cerberus-challenge/5.2.1/strength",
    "answers on another curve",
    editingKeyExchange(() => ({ key: toSpki(generateKey("secp256k1", seededRandom("fault"))) })),
  ),
  tamper(
    "static-key",
    "cerberus-challenge/5.2.1/ephemeral",
    "always uses one ephemeral key",
    intercept("keyExchange", ({ rot }) => void (rot.state.random = seededRandom("fault"))),
  ),
  tamper(
    "wrong-exchange-signature",
    "cerberus-challenge/5.2.1/signature",
    "signs a key exchange wrongly",
    editingKeyExchange(({ signature }) => ({ signature: flip(signature) })),
  ),
  tamper(
    "digest-for-hmac",
    "cerberus-challenge/5.2.1/mac-key",
    "hashes its certificate without a key",
    editingKeyExchange(() => ({ hmac: sha256(testIdentity().alias.certificate) })),
  ),
  waive("cerberus-challenge/5.2.1/after-challenge"),
  tamper(
    "keys-swapped",
    "cerberus-challenge/5.2.1/session-key",
    "encrypts with its MAC key",
    resessioning("keyExchange", ({ key, macKey, hash }) => new Session("device", macKey, key, hash)),
  ),
  tamper(
    "echoes-sync",
    "cerberus-challenge/6.17/hmac",
    "answers Session Sync with a plain digest",
    editing("sessionSync", (_, { number }) => ({ hmac: sha256(number) })),
  ),
  tamper(
    "fixed-iv",
    "cerberus-challenge/6.1.1/unique-iv",
    "always uses one vector",
    resessioning("sessionSync", ({ key, macKey, hash }) => new Session("device", key, macKey, hash)),
  ),
  tamper(
    "sha256-only",
    "cerberus-challenge/6.16/hmac-types",
    "has only HMAC-SHA256",
    refusing("keyExchange", ({ payload }) => payload[0] === KeyType.session && payload[1] > 0),
  ),
  waive("cerberus-challenge/6.17/encrypted"),
  tamper("skips-tag", "cerberus-challenge/6.1.1/bad-tag", "does not check the GCM tag", skipsTag),
  tamper(
    "needs-payload",
    "cerberus-challenge/6.2/type-1",
    "refuses an encrypted request without a payload",
    refusing("deviceId", ({ secure }) => secure),
  ),
  tamper(
    "clear-reply",
    "cerberus-challenge/6.1.1/encrypted-reply",
    "answers an encrypted query in clear",
    answersVersionInClear,
  ),
  waive("cerberus-challenge/5/session-survives"),
  waive("cerberus-challenge/5/supersede"),
  waive("cerberus-challenge/6.16/close"),
  waive("cerberus-challenge/6.16/close-hmac"),
  tamper("one-session", "cerberus-challenge/5.2/new-session", "agrees one session only", {
    rot(rot): void {
      let agreed = 0;
      refusing("keyExchange", ({ payload }) => payload[0] === KeyType.session && agreed++).rot!(rot);
    },
  }),
  tamper(
    "stored-session",
    "cerberus-challenge/5.2/volatile",
    "keeps its session through a reset",
    surviving("session"),
  ),
  waive("cerberus-challenge/5.3.1/encrypted"),
  waive("cerberus-challenge/5.3.1/wrong-hmac"),
  waive("cerberus-challenge/5.3.1/failure-keeps-key"),
  waive("cerberus-challenge/5.3.1/new-key"),
  tamper("keeps-old-key", "cerberus-challenge/5.3.1/old-key", "still takes the key from before pairing", keepsEveryKey),
  waive("cerberus-challenge/5.3.1/remembered"),
  tamper(
    "pairing-key-in-ram",
    "cerberus-challenge/5.3.1/remembered",
    "forgets its pairing key at a reset",
    resetting(({ state }) => void (state.stored.pairingKey = undefined)),
  ),
];
