/** Devices that get an optional feature wrong: sessions, logs, registers, unsealing, updates, the legacy interface. */
import { COMMANDS, KeyType, Log } from "../../../../reference/cerberus-challenge/commands.ts";
import { Register, registerReply } from "../../../../reference/cerberus-challenge/legacy.ts";
import { encodeMessage, errorContent, isEncrypted } from "../../../../reference/cerberus-challenge/message.ts";
import { ivOf, Session, TRAILER_BYTES } from "../../../../reference/cerberus-challenge/session.ts";
import { testIdentity } from "../../../../reference/cerberus-challenge/test_identity.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { aesCtr, generateKey, hash, sha256, toSpki } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { editing, editingKeyExchange, intercept, refusing, reshaping, rewiring, type Tamper } from "../tampering.ts";
import { shortened } from "./command_faults.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();
const platform = { variant: "platform" };
const NOTHING = new Uint8Array(0);

/** Replaces the session, each time that the device has answered a command. */
const resessioning = (name: "keyExchange" | "sessionSync", change: (session: Session) => Session): Tamper =>
  reshaping(name, (payload, { rot: { state: { live } } }) => (live.session &&= change(live.session), payload));

/** Changes a byte of the log's first entry. */
const inLog = (at: number, mask: number = 1): Tamper =>
  editing("getLog", ({ data }, { offset }) => offset === 0 ? { data: flip(data, at, mask) } : {});

const inRegister = (register: number, change: (value: Uint8Array) => Uint8Array | undefined): Tamper => ({
  port({ legacy }): void {
    const value = legacy.value.bind(legacy);
    legacy.value = (asked) => asked === register ? change(value(asked)!) : value(asked);
  },
});

const surviving = (part: "session" | "measurements"): Tamper => ({
  rot(rot): void {
    const reset = rot.reset.bind(rot);
    rot.reset = () => {
      const kept = rot.state.live[part];
      reset();
      Object.assign(rot.state.live, { [part]: kept });
    };
  },
});

const skipsTag: Tamper = {
  rot(rot): void {
    rot.decrypt = (body) => {
      const clear = aesCtr(rot.state.live.session!.key, concat(ivOf(body), [0, 0, 0, 2]), body.subarray(4, -TRAILER_BYTES));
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

/** One SHA-384 entry, sound in itself. */
function sha384Log(): Uint8Array {
  const digest = new Uint8Array(48).fill(1);
  const head = [0xcb, 121, 0, ...new Uint8Array(12), 1, 0, 0, 0, 0x0c, 0];
  return concat(head, digest, [48, 0, 0, 0], hash("sha384", new Uint8Array(48), digest));
}

export const faults: Fault<RotShape>[] = [
  tamper("no-key-exchange", "cerberus-challenge/6.3/sessions", "advertises sessions, and has none", refusing("keyExchange")),
  tamper("no-reserved-byte", "cerberus-challenge/6.16/layout", "leaves the reserved byte out of its key exchange", editing("keyExchange", ({ data }) => ({ data: data.subarray(1) }))),
  tamper("other-curve", "cerberus-challenge/5.2.1/strength", "answers on another curve", editingKeyExchange(() => ({ key: toSpki(generateKey("secp256k1", seededRandom("fault"))) }))),
  tamper("static-key", "cerberus-challenge/5.2.1/ephemeral", "always uses one ephemeral key", intercept("keyExchange", ({ rot }) => void (rot.state.random = seededRandom("fault")))),
  tamper("wrong-exchange-signature", "cerberus-challenge/5.2.1/signature", "signs a key exchange wrongly", editingKeyExchange(({ signature }) => ({ signature: flip(signature) }))),
  tamper("digest-for-hmac", "cerberus-challenge/5.2.1/mac-key", "hashes its certificate without a key", editingKeyExchange(() => ({ hmac: sha256(testIdentity().alias.certificate) }))),
  waive("cerberus-challenge/5.2.1/after-challenge"),
  tamper("keys-swapped", "cerberus-challenge/5.2.1/session-key", "encrypts with its MAC key", resessioning("keyExchange", ({ key, macKey, hash }) => new Session("device", macKey, key, hash))),
  tamper("echoes-sync", "cerberus-challenge/6.17/hmac", "answers Session Sync with a plain digest", editing("sessionSync", (_, { number }) => ({ hmac: sha256(number) }))),
  tamper("fixed-iv", "cerberus-challenge/6.1.1/unique-iv", "always uses one vector", resessioning("sessionSync", ({ key, macKey, hash }) => new Session("device", key, macKey, hash))),
  tamper("sha256-only", "cerberus-challenge/6.16/hmac-types", "has only HMAC-SHA256", refusing("keyExchange", ({ payload }) => payload[0] === KeyType.session && payload[1] > 0)),
  waive("cerberus-challenge/6.17/encrypted"),
  tamper("skips-tag", "cerberus-challenge/6.1.1/bad-tag", "does not check the GCM tag", skipsTag),
  tamper("needs-payload", "cerberus-challenge/6.2/type-1", "refuses an encrypted request without a payload", refusing("deviceId", ({ secure }) => secure)),
  tamper("clear-reply", "cerberus-challenge/6.1.1/encrypted-reply", "answers an encrypted query in clear", answersVersionInClear),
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
  tamper("stored-session", "cerberus-challenge/5.2/volatile", "keeps its session through a reset", surviving("session")),
  waive("cerberus-challenge/5.3.1/encrypted"),
  waive("cerberus-challenge/5.3.1/wrong-hmac"),
  waive("cerberus-challenge/5.3.1/failure-keeps-key"),
  waive("cerberus-challenge/5.3.1/new-key"),
  tamper("keeps-old-key", "cerberus-challenge/5.3.1/old-key", "still takes the key from before pairing", keepsEveryKey),
  waive("cerberus-challenge/5.3.1/remembered"),

  tamper("no-tamper-length", "cerberus-challenge/6.18/layout", "gives two log lengths", reshaping("logInfo", (payload) => payload.subarray(0, 8))),
  tamper("log-length-in-entries", "cerberus-challenge/6.18/length", "counts its log in entries", editing("logInfo", ({ attestation }) => ({ attestation: attestation / 89 }))),
  tamper("refuses-log-end", "cerberus-challenge/6.19/end", "refuses a read at the end of its log", intercept("getLog", ({ proceed }) => proceed().payload.length === 0 ? errorContent(1) : undefined)),
  tamper("old-log-marker", "cerberus-challenge/6.19.1/entry", "marks its entries CA", inLog(0)),
  tamper("sha384-log", "cerberus-challenge/6.19.1/sha256", "logs with SHA-384", editing("getLog", (_, { offset }) => ({ data: sha384Log().subarray(offset) }))),
  tamper("repeated-entry-id", "cerberus-challenge/6.19.1/unique-id", "gives two entries one id", inLog(3)),
  tamper("wrong-log-measurement", "cerberus-challenge/6.19.1/measurement", "logs a wrong measurement", inLog(88)),
  tamper("unlogged-measurement", "cerberus-challenge/6.19.1/complete", "extends PMR0 without logging it", editing("challenge", ({ pmr0 }) => ({ pmr0: sha256(pmr0, pmr0) }))),
  tamper("no-attestation-data", "cerberus-challenge/6.3/attestation-data", "lacks Get Attestation Data", refusing("attestationData")),
  waive("cerberus-challenge/6.21/absent-entry"),
  tamper("ignores-data-offset", "cerberus-challenge/6.21/offset", "ignores the offset into an entry's data", intercept("attestationData", ({ payload }) => void (payload[2] = 0))),
  tamper("empties-log", "cerberus-challenge/6.20/recreated", "leaves its log empty", intercept("clearLog", ({ request, rot }) => void (request!.log === Log.attestation && (rot.state.live.measurements = [])))),
  waive("cerberus-challenge/6.19/tamper-log"),
  tamper("unsigned-register", "cerberus-challenge/6.50/layout", "leaves a register unsigned", editing("getPmr", () => ({ signature: NOTHING }))),
  tamper("wrong-register-signature", "cerberus-challenge/6.50/signature", "signs a register wrongly", editing("getPmr", ({ signature }) => ({ signature: flip(signature) }))),
  tamper("other-pmr0", "cerberus-challenge/6.50/pmr0", "has two values for PMR0", editing("getPmr", ({ value }) => ({ value: flip(value) }))),
  tamper("hashes-extension", "cerberus-challenge/6.51/extend", "hashes an extension first", intercept("updatePmr", ({ payload }) => payload.set(sha256(payload.subarray(1)), 1))),
  waive("cerberus-challenge/6.51/protected"),
  waive("cerberus-challenge/6.51/session"),
  tamper("stored-registers", "cerberus-challenge/6.50/cleared", "keeps its registers through a reset", surviving("measurements")),
  tamper("never-hashes-seed", "cerberus-challenge/6.53/unseal", "ignores the seed's parameters", intercept("unseal", ({ payload }) => void (payload[1] = 0))),
  tamper("no-key-length", "cerberus-challenge/6.54/result", "leaves the key's length out", editing("unsealResult", ({ result }) => ({ result: result.subarray(2) }))),
  tamper("oaep-only", "cerberus-challenge/6.53/pkcs1", "takes only OAEP", refusing("unseal", ({ payload }) => payload[0] === 0 && payload[1] === 0)),
  waive("cerberus-challenge/6.53/hmac"),
  waive("cerberus-challenge/6.53/policy"),

  tamper("pfm-id-without-version", "cerberus-challenge/6.23/id", "gives no version id without a PFM", editing("pfmId", () => ({ id: NOTHING }))),
  tamper("pfm-valid-ff", "cerberus-challenge/6.24/supported", "says FF for an absent PFM", editing("pfmSupported", () => ({ valid: 0xff }))),
  tamper("no-pcd", "cerberus-challenge/6.3/master", "lacks Get PCD Id", refusing("pcdId"), platform),
  tamper("cfm-valid-ff", "cerberus-challenge/6.28/id", "says FF for an absent CFM", editing("cfmId", () => ({ valid: 0xff })), platform),
  tamper("short-cfm-list", "cerberus-challenge/6.32/supported", "cuts the CFM's version id short", reshaping("cfmSupported", shortened), platform),
  tamper("three-byte-pcd-id", "cerberus-challenge/6.33/id", "gives a PCD id of three bytes", reshaping("pcdId", shortened), platform),
  tamper("no-extended-status", "cerberus-challenge/6.3/update-status", "lacks Extended Update Status", refusing("extendedUpdateStatus")),
  tamper("one-byte-status", "cerberus-challenge/6.40/layout", "gives a status of one byte", reshaping("updateStatus", (payload) => payload.subarray(0, 1))),
  tamper("status-clears", "cerberus-challenge/6.40/stable", "clears its status when that is read", reshaping("updateStatus", (payload, { rot }) => (rot.state.stored.stores.pfm.status = 0, payload))),
  tamper("no-remaining", "cerberus-challenge/6.41/layout", "leaves the remaining bytes out", reshaping("extendedUpdateStatus", (payload) => payload.subarray(0, 4))),
  tamper("no-configuration-ids", "cerberus-challenge/6.3/configuration-ids", "lacks Get Configuration Ids", refusing("configurationIds")),
  tamper("uncounted-ids", "cerberus-challenge/6.44/layout", "counts more ids than it gives", editing("configurationIds", () => ({ pfms: 40 }))),
  tamper("unsigned-ids", "cerberus-challenge/6.44/signature", "signs its ids wrongly", reshaping("configurationIds", (payload) => flip(payload))),
  tamper("remaining-zero", "cerberus-challenge/6.41/remaining", "always expects no more bytes", editing("extendedUpdateStatus", () => ({ remaining: 0 }))),
  waive("cerberus-challenge/6.27/reboot-only"),
  waive("cerberus-challenge/6.26/reboot"),
  tamper("never-attests", "cerberus-challenge/6.31/attest", "activates a CFM, and attests nothing", intercept("activateCfm", () => errorContent(0)), platform),
  tamper("takes-no-pfm", "cerberus-challenge/6.26/accepted", "takes no PFM", refusing("updatePfm")),
  waive("cerberus-challenge/6.26/signature"),
  waive("cerberus-challenge/6.26/forward-only"),
  tamper("takes-no-cfm", "cerberus-challenge/6.30/accepted", "takes no CFM", refusing("updateCfm"), platform),
  waive("cerberus-challenge/6.30/signature", platform),
  waive("cerberus-challenge/6.30/forward-only", platform),
  tamper("takes-no-pcd", "cerberus-challenge/6.35/accepted", "never activates a PCD", refusing("activatePcd"), platform),
  waive("cerberus-challenge/6.35/signature", platform),
  waive("cerberus-challenge/6.35/forward-only", platform),
  tamper("short-recovery-id", "cerberus-challenge/6.49/id", "does not pad its recovery image's version", reshaping("recoveryId", shortened)),
  tamper("takes-no-recovery", "cerberus-challenge/6.48/activate", "never activates a recovery image", refusing("activateRecovery")),
  waive("cerberus-challenge/6.43/signed-token"),
  waive("cerberus-challenge/6.43/single-use"),
  waive("cerberus-challenge/6.43/failure-keeps-token"),
  waive("cerberus-challenge/6.43/new-token"),
  waive("cerberus-challenge/6.43/erases"),
  tamper("takes-no-firmware", "cerberus-challenge/6.42/activate", "never activates firmware", refusing("activateFirmware")),

  tamper("no-status-register", "cerberus-challenge/8/registers", "lacks the status register", inRegister(Register.status, () => undefined)),
  tamper("legacy-pec", "cerberus-challenge/8.2/pec", "has a wrong PEC in its block reads", rewiring((sent, heard) => heard.length === 2 ? sent.map((wire) => flip(wire)) : sent)),
  tamper("legacy-short-version", "cerberus-challenge/8.7.2/version", "gives 31 bytes of version", inRegister(Register.firmwareVersion, shortened)),
  tamper("legacy-short-id", "cerberus-challenge/8.7.3/device-id", "gives seven bytes of id", inRegister(Register.deviceId, shortened)),
  tamper("legacy-short-capabilities", "cerberus-challenge/8.7.4/capabilities", "gives eight bytes of capabilities", inRegister(Register.capabilities, (value) => value.subarray(0, 8))),
  tamper("legacy-self-signed", "cerberus-challenge/8.7.6/certificates", "holds a self-signed Device Id", { rot: ({ state }) => void (state.stored.identity = testIdentity()) }),
  tamper("legacy-alias-digest", "cerberus-challenge/8.7.5/digest", "gives the Alias certificate's digest", inRegister(Register.certificateDigest, () => sha256(testIdentity().alias.certificate))),
  tamper("legacy-long-block", "cerberus-challenge/8.3/segment", "sends blocks of 255 bytes", rewiring((sent, heard) => heard.length === 2 && heard[1] === Register.certificateDigest && sent[0][1] > 0 ? [registerReply(heard, new Uint8Array(255))] : sent)),
  tamper("legacy-status-3", "cerberus-challenge/8.7.1/status", "gives the status 3", inRegister(Register.status, () => Uint8Array.of(3, 0))),
  tamper("legacy-never-done", "cerberus-challenge/8.7.1/delay", "never ends its measurement", inRegister(Register.status, () => Uint8Array.of(1, 0))),
  tamper("legacy-no-nonce", "cerberus-challenge/8.7.7/measurement", "leaves the nonce out", inRegister(Register.measurement, (value) => value.slice().fill(7, 1, 33))),
  tamper("legacy-wrong-signature", "cerberus-challenge/8.7.7/signature", "signs its measurement wrongly", inRegister(Register.measurement, (value) => flip(value))),
];
