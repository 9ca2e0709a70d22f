/** What each message must say, given the run so far. `Run.receive` calls this once the message has been recorded. */
import { equal } from "../common/bytes.ts";
import type { Item } from "../common/cbor/mod.ts";
import { algorithm } from "../common/cose/algorithms.ts";
import { describeKey } from "../common/crypto/mod.ts";
import { EPID_ALGORITHMS, groupOf, judgeEb, signedData } from "./epid.ts";
import { isKeyExchange, judgeShare, KEY_EXCHANGES } from "./key_exchange.ts";
import { isSignedBy, judgeKey, judgeSignature, keyOf, sameKeys } from "./keys.ts";
import { type Blob, type Body, type Message, type MessageType, nameOf, ueidOf } from "./messages.ts";
import { judgeRendezvousInfo } from "./rendezvous_info.ts";
import type { FdoId, FdoRules } from "./requirements.ts";
import type { Run } from "./run.ts";
import { cipherOf } from "./tunnel.ts";
import { hmacOf, isHashOf, type SigInfo } from "./types.ts";
import { deviceKeyOf, ownerKeyOf, replacementHeader } from "./voucher.ts";
import { judgeEntry, judgeHeader, judgeVoucher } from "./judge_voucher.ts";

type Judge<T extends MessageType> = (body: Body<T>, run: Run, rules: FdoRules, previous?: number) => void;

export function judgeMessage(run: Run, { type, body }: Message, rules: FdoRules, previous?: number): void {
  if (run.first === 60 && type !== 255) rules.broken("fdo/5.5.1/round-trips", run.count > 2 * run.maxRoundTrips);
  (JUDGES[type] as Judge<MessageType> | undefined)?.(body, run, rules, previous);
}

const JUDGES: { [T in MessageType]?: Judge<T> } = {
  11: ({ header }, _, rules) => judgeHeader(header, rules),

  22({ to0d, blob }, run, rules): void {
    const { voucher, nonce } = to0d.value;
    judgeVoucher(voucher, rules, run.knows.trust);
    rules.broken("fdo/5.3.3/entries", voucher.entries.length === 0);
    echoes(rules, "fdo/5.3.3/nonce", nonce, run.seen[21]!.nonce);
    rules.broken("fdo/5.3.3/to0d-hash", !isHashOf(blob.value.payload.value.to0dHash, to0d.bytes));
    judgeSignature(blob.value, ownerKeyOf(voucher), rules, "fdo/5.3.3/signature", { name: "the blob", path: "blob" });
    judgeAddresses(blob, rules);
  },
  23({ waitSeconds }, run, rules): void {
    const offered = run.seen[22]!.to0d.value.waitSeconds;
    rules.broken(
      "fdo/5.3.4/wait",
      waitSeconds > offered,
      `${waitSeconds} seconds were granted, and ${offered} offered.`,
    );
  },

  30: ({ sigInfo }, _, rules) => judgeDeviceSigInfo(sigInfo, rules),
  31: ({ sigInfo }, run, rules) => judgeServerSigInfo(sigInfo, run.seen[30]!.sigInfo, rules),
  32(token, run, rules): void {
    echoes(rules, "fdo/5.4.3/nonce", token.payload.value.nonce, run.seen[31]!.nonce);
    judgeAttestation(token, run.seen[30]!.sigInfo, run, rules, "fdo/5.4.3/signature");
  },
  33(blob, { knows }, rules): void {
    if (knows.blob) rules.broken("fdo/5.4.4/verbatim", !equal(blob.bytes, knows.blob.bytes));
  },

  60: (hello, _, rules) => judgeHelloDevice(hello, rules),
  61: judgeProveOvHdr,
  62({ number }, { chain, seen }, rules): void {
    const [due, count] = [chain!.entries.length, seen[61]!.payload.value.entryCount];
    if (rules.broken("fdo/5.5.4/range", number >= count, `Entry ${number} was asked for, of ${count}.`)) return;
    rules.broken("fdo/5.5.4/successive", number !== due, `Entry ${number} was asked for, and ${due} was due.`);
  },
  63({ number, entry }, run, rules): void {
    const asked = run.seen[62]!.number;
    rules.broken("fdo/5.5.5/number", number !== asked, `Entry ${asked} was asked for, and the reply says ${number}.`);
    judgeEntry(run.chain!, run.chain!.entries.length - 1, rules);
    const known = run.knows.voucher?.entries.at(asked);
    if (known) {
      rules.broken("fdo/5.5.3/voucher", !equal(known.bytes, entry.bytes), `Entry ${asked} is not the voucher's.`);
    }
    judgeLastKey(run, rules);
  },
  64(token, run, rules): void {
    const { keyExchange, sigInfo } = run.seen[60]!;
    const { nonce, ownerKey } = run.seen[61]!.unprotected;
    echoes(rules, "fdo/5.5.6/nonce", token.payload.value.nonce, nonce);
    judgeAttestation(token, sigInfo, run, rules, "fdo/5.5.6/signature");
    rules.broken(
      "fdo/3.3.7/fresh",
      equal(token.unprotected.nonce, run.seen[60]!.nonce),
      "Both of the device's nonces are the same.",
    );
    if (!isKeyExchange(keyExchange)) return;
    judgeShare(keyExchange, "device", token.payload.value.fdo.xB, rules);
    const key = keyOf(ownerKey);
    // The table has no row for an RSA device key.
    if (!key || /^[RP]S/.test(sigInfo.type)) return;
    const message = `${keyExchange} does not go with a ${describeKey(key)} owner key.`;
    rules.broken("fdo/3.6.5/mapping", KEY_EXCHANGES[keyExchange].ownerKey !== describeKey(key), message);
  },
  65(setup, run, rules): void {
    const { nonce, owner2Key, rendezvousInfo, guid } = setup.payload.value;
    echoes(rules, "fdo/5.5.7/nonce", nonce, run.seen[64]!.unprotected.nonce);
    judgeKey(owner2Key, rules, "owner2Key");
    judgeSignature(setup, owner2Key, rules, "fdo/5.5.7/signature", { name: "SetupDevice", path: "payload" });
    judgeRendezvousInfo(rendezvousInfo, rules, "rendezvousInfo");
    rules.broken("fdo/5.5.7/new-guid", !run.reuse && equal(guid, run.guid!));
  },
  66({ hmac }, run, rules): void {
    if (run.reuse) {
      return void rules.broken("fdo/7/answer", hmac !== null, "The device answered an offer of reuse with an HMAC.");
    }
    // The device may have a new secret, so all that shows here is an HMAC that has not changed with the header.
    const stale = !!hmac && equal(hmac.value, run.chain!.hmac.value.value);
    const changed = !equal(
      replacementHeader(run.chain!.header, run.seen[65]!.payload.value).bytes,
      run.chain!.header.bytes,
    );
    rules.broken("fdo/5.5.8/replacement-hmac", stale && changed, "The replacement HMAC is the old header's.");
  },
  70: ({ nonce }, run, rules) => echoes(rules, "fdo/5.5.12/nonce", nonce, run.seen[61]!.unprotected.nonce),
  71: ({ nonce }, run, rules) => echoes(rules, "fdo/5.5.13/nonce", nonce, run.seen[64]!.unprotected.nonce),

  255: (error, _, rules, previous) => judgeError(error, rules, previous),
};

/** `cause` is the type of the message that the error answers. */
export function judgeError({ time, previous, text }: Body<255>, rules: FdoRules, cause?: number): void {
  rules.broken("fdo/5.1.1/timestamp", !isTimestamp(time), { path: "time", offset: time.offset });
  rules.broken("fdo/5.1.1/no-secrets", /-----BEGIN [A-Z ]*PRIVATE KEY/.test(text));
  if (cause === undefined) return;
  rules.broken(
    "fdo/5.1.1/previous",
    previous !== cause,
    `The error names message ${previous}, and answers ${nameOf(cause)}.`,
  );
}

export function judgeAddresses(blob: Blob, rules: FdoRules): void {
  const empty = blob.value.payload.value.addresses.findIndex(({ ip, dns }) => ip === null && dns === null);
  rules.broken("fdo/3.3.14/address", empty >= 0, { path: `blob.addresses[${empty}]` });
}

export function judgeHelloDevice({ keyExchange, cipher, sigInfo }: Body<60>, rules: FdoRules): void {
  const message = `The key exchange is ${JSON.stringify(keyExchange.slice(0, 40))}, and the cipher ${cipher}.`;
  rules.broken("fdo/3.6/suite", !isKeyExchange(keyExchange) || !cipherOf(cipher), message);
  judgeDeviceSigInfo(sigInfo, rules);
}

function judgeProveOvHdr(proof: Body<61>, run: Run, rules: FdoRules): void {
  const { header, hmac, entryCount, nonce, sigInfo, xA, helloHash } = proof.payload.value;
  const { ownerKey } = proof.unprotected;
  const { voucher, hmacSecret, manufacturerKeyHash, blob } = run.knows;
  const hello = run.seen[60]!;
  judgeKey(ownerKey, rules, "unprotected.ownerKey");
  judgeSignature(proof, ownerKey, rules, "fdo/5.5.3/signature", { name: "ProveOVHdr", path: "payload" });
  echoes(rules, "fdo/5.5.3/nonce", nonce, hello.nonce);
  rules.broken("fdo/3.3.7/fresh", equal(proof.unprotected.nonce, hello.nonce), "The owner's nonce is the device's.");
  rules.broken("fdo/5.5.3/hello-hash", !isHashOf(helloHash, run.helloBytes!));
  judgeServerSigInfo(sigInfo, hello.sigInfo, rules);
  judgeHeader(header, rules);
  if (isKeyExchange(hello.keyExchange)) judgeShare(hello.keyExchange, "owner", xA, rules);

  const same = !voucher ||
    equal(voucher.header.bytes, header.bytes) && equal(voucher.hmac.bytes, hmac.bytes) &&
      voucher.entries.length === entryCount;
  rules.broken("fdo/5.5.3/voucher", !same || !equal(header.value.guid, hello.guid));
  if (hmacSecret) {
    rules.broken("fdo/3.4.6.4/hmac", !equal(hmacOf(hmac.value.type, hmacSecret, header.bytes).value, hmac.value.value));
  }
  if (manufacturerKeyHash) {
    rules.broken("fdo/3.4.6.4/manufacturer-key", !isHashOf(manufacturerKeyHash, header.value.manufacturerKey.bytes));
  }
  if (blob) rules.broken("fdo/5.5.3/blob-signature", !isSignedBy(blob.value, keyOf(ownerKey)));
  judgeLastKey(run, rules);
}

function judgeLastKey({ chain, seen }: Run, rules: FdoRules): void {
  if (chain!.entries.length !== seen[61]!.payload.value.entryCount) return;
  rules.broken("fdo/5.5.5/owner-key", !sameKeys(ownerKeyOf(chain!), seen[61]!.unprotected.ownerKey));
}

function judgeAttestation(token: Body<32>, sigInfo: SigInfo, run: Run, rules: FdoRules, id: FdoId): void {
  const { ueid, others } = token.payload.value;
  rules.broken("fdo/3.3.6/ueid", !equal(ueid, ueidOf(run.guid!)), { path: "payload.ueid" });
  const extra = others?.keys().find((claim) => claim !== -257);
  rules.broken("fdo/3.5/unlinkable", extra !== undefined, "The attestation has further claims.");
  const { type } = sigInfo;
  rules.broken(
    "fdo/3.3.5/algorithm",
    token.protected.value.alg !== (type === "EPID10" || type === "EPID11" ? EPID_ALGORITHMS[type] : algorithm(type).id),
    `The attestation's algorithm is not ${type}, which SigInfo announced.`,
  );
  const verified = isAttested(token, sigInfo, run);
  if (verified === undefined) return;
  rules.broken(id, !verified, "The attestation does not verify with the device's key.");
  if (token.unprotected.prefix) {
    rules.broken("fdo/3.3.15/prefix", !verified, "The signature does not cover the prefix.");
  }
}

/** Undefined where it cannot be told. */
function isAttested(token: Body<32>, sigInfo: SigInfo, { knows, unchecked }: Run): boolean | undefined {
  const { voucher, epid, deviceKey = voucher && deviceKeyOf(voucher) } = knows;
  const group = groupOf(sigInfo);
  if (!group) {
    if (deviceKey || voucher) return isSignedBy(token, deviceKey, token.unprotected.prefix);
    return void unchecked.add("the device's signature, for want of its voucher or key");
  }
  // Any member of a group can sign, so EPID must not stand in for the key that a voucher certifies.
  if (voucher?.certificates) return false;
  if (epid) return epid.verifies(group, signedData(group, token), token.signature);
  return void unchecked.add("the device's EPID signature, which is not verified");
}

function judgeDeviceSigInfo({ type, info }: SigInfo, rules: FdoRules): void {
  if (type.startsWith("EPID")) rules.broken("fdo/D/group-id", info.length !== 4);
  else judgeEcdsaInfo({ type, info }, rules);
}

function judgeServerSigInfo({ type, info }: SigInfo, devices: SigInfo, rules: FdoRules): void {
  rules.broken(
    "fdo/3.3.3/sig-info",
    type !== devices.type,
    `The reply's signature type is ${type}, and the device's ${devices.type}.`,
  );
  const group = groupOf({ type, info: devices.info });
  if (group) judgeEb(group, info, rules);
  else judgeEcdsaInfo({ type, info }, rules);
}

export function judgeEcdsaInfo({ type, info }: SigInfo, rules: FdoRules): void {
  rules.broken("fdo/3.5.2/empty-info", type.startsWith("ES") && info.length > 0);
}

function echoes(rules: FdoRules, id: FdoId, seen: Uint8Array, due: Uint8Array): void {
  rules.broken(
    id,
    !equal(seen, due),
    () => ({ message: "The nonce is not the one that was sent.", expected: due.toHex(), seen: seen.toHex() }),
  );
}

function isTimestamp(time: Item): boolean {
  if (time.type !== "tag") return time.type === "null";
  return time.tag === 0
    ? time.value.type === "text"
    : time.tag === 1 && time.value.type === "int" && time.value.value >= 0;
}
