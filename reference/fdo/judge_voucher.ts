/** Verifying a voucher (3.4.5, 3.4.6), whole or entry by entry. */
import { concatAll } from "../common/bytes.ts";
import { describeKey, type Key, keyBits } from "../common/crypto/mod.ts";
import { type Certificate, parseCertificate, validatePath, type X509Id } from "../common/x509/mod.ts";
import { chainOf, fitsType, hashFor, judgeKey, judgeSignature, keyOf } from "./keys.ts";
import { judgeRendezvousInfo } from "./rendezvous_info.ts";
import { type FdoId, type FdoRules, PROTOCOL_VERSION } from "./requirements.ts";
import { isHashOf, placeOf, type PublicKey } from "./types.ts";
import {
  type Chain,
  deviceKeyOf,
  type Header,
  headerInfoOf,
  ownerKeyOf,
  predecessorOf,
  type Voucher,
} from "./voucher.ts";

/** The one OVEExtra type that FIDO has assigned. */
export const TENANT_EXTRA = 3;

export interface Trust {
  /** Without it, the certificates' validity is not judged. */
  time?: number;
  /** Of the device's certificates. */
  anchors?: readonly (Certificate | Key)[];
}

export function judgeVoucher(voucher: Voucher, rules: FdoRules, trust: Trust = {}): void {
  const { version, header, certificates, entries } = voucher;
  rules.broken("fdo/3.4.2/version", version !== PROTOCOL_VERSION, {
    message: unsupported(version),
    path: "version",
    offset: 1,
  });
  judgeHeader(header, rules);
  const { chainHash } = header.value;
  const bound = chainHash && certificates ? isHashOf(chainHash, concatAll(certificates)) : !chainHash && !certificates;
  rules.broken("fdo/3.4.2/chain-hash", !bound, {
    message: "The header does not hold the hash of the joined certificates.",
    ...placeOf(header, "header.chainHash"),
  });
  if (certificates) judgeDeviceChain(certificates, rules, trust);
  for (const index of entries.keys()) judgeEntry(voucher, index, rules);
  judgeHashSizes(voucher, rules);
}

export function judgeHeader(header: Header, rules: FdoRules): void {
  const { version, manufacturerKey, rendezvousInfo } = header.value;
  const place = placeOf(header, "header.version");
  rules.broken("fdo/3.4.2/version", version !== PROTOCOL_VERSION, { message: unsupported(version), ...place });
  judgeRendezvousInfo(rendezvousInfo, rules, "header.rendezvousInfo");
  judgeVoucherKey(manufacturerKey, rules, "header.manufacturerKey");
}

export function judgeEntry(chain: Chain, index: number, rules: FdoRules): void {
  const entry = chain.entries[index];
  const { previousHash, headerHash, extra, key } = entry.value.payload.value;
  const [name, path] = [`entry ${index}`, `entries[${index}]`];
  const check = (id: FdoId, broken: boolean, says: string): void =>
    void rules.broken(id, broken, { message: `Entry ${index} ${says}.`, ...placeOf(entry, path) });

  judgeSignature(entry.value, ownerKeyOf(chain, index), rules, "fdo/3.4.6.1/signature", { name, path });
  const before = index === 0 ? "the header and its HMAC" : `entry ${index - 1}`;
  check(
    "fdo/3.4.6.1/previous-hash",
    !isHashOf(previousHash, ...predecessorOf(chain, index)),
    `does not hold the hash of ${before}`,
  );
  check(
    "fdo/3.4.6.1/header-hash",
    !isHashOf(headerHash, ...headerInfoOf(chain.header)),
    "does not hold the hash of the GUID and DeviceInfo",
  );

  judgeVoucherKey(key, rules, `${path}.key`);
  const [own, manufacturers] = [key, chain.header.value.manufacturerKey].map(formOf);
  check(
    "fdo/3.4.3/same-keys",
    !!keyOf(key) && own !== manufacturers,
    `has a key of ${own}, and the header one of ${manufacturers}`,
  );
  const first = chain.entries[0].value.payload.value;
  const sameHashes = previousHash.type === first.previousHash.type && headerHash.type === first.headerHash.type;
  check("fdo/3.4.3/same-hashes", !sameHashes, "uses another hash algorithm than entry 0");
  const claimed = extra?.keys().find((type) => type >= -65535 && type !== TENANT_EXTRA);
  check("fdo/3.4.2/extra-local", claimed !== undefined, `has the unassigned OVEExtra type ${claimed}`);
}

export function unsupported(version: number | bigint): string {
  return `The version is ${version}; only ${PROTOCOL_VERSION} (FDO 1.1) is supported.`;
}

function formOf(publicKey: PublicKey): string {
  const key = keyOf(publicKey);
  return `${publicKey.value.type} (${key && keyBits(key)} bits, ${publicKey.value.encoding})`;
}

function judgeVoucherKey(publicKey: PublicKey, rules: FdoRules, path: string): void {
  judgeKey(publicKey, rules, path);
  const ders = publicKey.value.encoding === "X5CHAIN" ? chainOf(publicKey.value.body) ?? [] : [];
  if (ders.length < 2) return;
  const chain = ders.map(parseCertificate);
  const sound = chain.every((one) => one !== undefined) && validatePath(chain, { broken: (_, broken) => broken });
  rules.broken("fdo/3.3.4/key-chain", !sound, placeOf(publicKey, path));
}

function judgeDeviceChain(ders: Uint8Array[], rules: FdoRules, trust: Trust): void {
  const chain = ders.map(parseCertificate);
  const unread = chain.indexOf(undefined);
  rules.broken("fdo/3.4.5/x509", unread >= 0, { path: `certificates[${unread}]` });
  if (!chain.every((one) => one !== undefined)) return;
  const own: Partial<Record<X509Id, FdoId>> = {
    "x509/6.1.3/validity": "fdo/3.4.5/validity",
    "x509/6.1.3/signature": "fdo/3.3.4/device-chain",
    "x509/6.1/anchor": "fdo/3.3.4/device-chain",
  };
  validatePath(chain, { broken: (id, ...rest) => rules.broken(own[id] ?? "fdo/3.4.5/path", ...rest) }, {
    ...trust,
    path: "certificates",
  });
  const [{ key, keyUsage }] = chain;
  const known = key && (["SECP256R1", "SECP384R1", "RSAPKCS"] as const).some((type) => fitsType(key, type));
  const message = `The device's key is ${key ? describeKey(key) : "of an unknown kind"}.`;
  rules.broken("fdo/3.4.5/device-key", !known, { message, path: "certificates[0]" });
  rules.broken("fdo/3.4.5/key-usage", keyUsage?.includes("digitalSignature") === false, { path: "certificates[0]" });
}

function judgeHashSizes(voucher: Voucher, rules: FdoRules): void {
  const { header, hmac, entries } = voucher;
  const [ownerKey, deviceKey] = [keyOf(header.value.manufacturerKey), deviceKeyOf(voucher)];
  // The table has no row for an RSA device key.
  if (!ownerKey || deviceKey?.type === "rsa") return;
  const due = hashFor(deviceKey, ownerKey);
  const other = [hmac.value, entries.at(0)?.value.payload.value.previousHash].find((hash) => hash && hash.type !== due);
  const message = `The voucher uses ${other?.type}, and its keys call for ${due}.`;
  rules.broken("fdo/3.3.2/hash-size", !!other, { message, ...placeOf(hmac, "hmac") });
}
