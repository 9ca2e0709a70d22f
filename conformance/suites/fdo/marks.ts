/** The cheap look by which FDO's artefacts are told from others. It runs for every file. */
import type { Item } from "../../../reference/common/cbor/item.ts";
import { readCbor, readEmbedded } from "../../../reference/common/cbor/read.ts";
import type { Artefact } from "../../../reference/common/verifier.ts";

export function resemblesVoucher({ bytes, pem }: Artefact): number {
  if (pem?.some(({ label }) => label === "OWNERSHIP VOUCHER")) return 3;
  // An array of five: a version, then a byte string that holds an array of six.
  return /^8518..(58..|59....)8618/.test(bytes.subarray(0, 8).toHex()) ? 3 : 0;
}

export function resemblesMessages({ bytes, transcript }: Artefact): number {
  if (transcript?.some(({ http }) => /\/fdo\/\d+\/msg\//.test(http?.path ?? ""))) return 3;
  const head = (transcript?.at(0)?.bytes ?? bytes).subarray(0, 16).toHex();
  return STREAM_MESSAGE.test(head) || (!transcript && isBody(bytes, head)) ? 3 : 0;
}

/** An array of five with a length, a type, the version 101 and a map. */
const STREAM_MESSAGE = /^85(..|18..|19....)(..|18..)1865a[01]/;
/** A short array; or a Sign1 over an array, or with FDO's own unprotected headers. A token goes no further. */
const WORTH_READING = /^(8[12356]|d2844.a101(..|38..|39....|3a.{8})(a0(58..|59....)8[24]|a[12](190100|39010[12])))/;
const MAX_MESSAGE_BYTES = 65535;

type Test = (item: Item | undefined) => boolean;

const any: Test = (item) => item !== undefined;
const is = (...types: Item["type"][]): Test => (item) => !!item && types.includes(item.type);
const oneOf = (...values: unknown[]): Test => (item) => values.includes(item?.value);
const [int, text, bytes, bool, array] = [is("int"), is("text"), is("bytes"), is("bool"), is("array")];
const sixteen: Test = (item) => item?.type === "bytes" && item.value.length === 16;
const matching = (pattern: RegExp): Test => (item) => item?.type === "text" && pattern.test(item.value);
const wrapped = (test: Test): Test => (item) => item?.type === "bytes" && test(readEmbedded(item).item);
const listOf = (test: Test): Test => (item) =>
  item?.type === "array" && item.value.length > 0 && item.value.every(test);
const withLabel = (label: number): Test => (item) =>
  item?.type === "map" && item.value.some(({ key }) => key.value === label);
const row = (...tests: Test[]): Test => (item) =>
  item?.type === "array" && item.value.length === tests.length && tests.every((test, at) => test(item.value[at]));
const signed = (payload: Test, unprotected: Test = any): Test => (item) =>
  item?.type === "tag" && row(bytes, unprotected, wrapped(payload), bytes)(item.value);

const hash = row(oneOf(-16, -43), bytes);
const publicKey = row(oneOf(1, 5, 6, 10, 11), oneOf(0, 1, 2, 3), any);
const sigInfo = row(oneOf(-7, -35, -37, -38, -257, -258, 90, 91), bytes);
const header = wrapped(row(oneOf(101), bytes, array, text, array, any));
const blob = signed(row(listOf(row(any, any, any, int)), hash));
const pairs = listOf(row(matching(/^[\w.-]+:./), bytes));
const errorCode = oneOf(1, 2, 3, 4, 5, 6, 100, 101, 102, 500);
const messageType = oneOf(
  10,
  11,
  12,
  13,
  20,
  21,
  22,
  23,
  30,
  31,
  32,
  33,
  ...Array.from({ length: 12 }, (_, at) => 60 + at),
);

/**
 * The plain bodies that nothing else has the shape of. The rest are a lone nonce, number or HMAC, or nothing at all;
 * ProveToRV is an ordinary EAT, and an encrypted body is ordinary COSE.
 */
const BODIES: Readonly<Record<string, Test>> = {
  "DI.AppStart": row(wrapped(row(oneOf(1, 5, 6, 10, 11), oneOf(0, 1, 2, 3), text, text, bytes))),
  "DI.SetCredentials": row(header),
  "TO0.OwnerSign": row(bytes, blob),
  "TO1.HelloRV, TO1.HelloRVAck": row(sixteen, sigInfo),
  "TO1.RVRedirect": blob,
  "TO2.HelloDevice": row(int, bytes, bytes, matching(/^(ECDH|DHKEX|ASYMKEX)/), any, row(int, bytes)),
  "TO2.ProveOVHdr": signed(row(header, ...Array(7).fill(any))),
  "TO2.OVNextEntry": row(int, signed(row(hash, hash, any, publicKey))),
  "TO2.ProveDevice": signed(withLabel(-257), withLabel(-259)),
  "TO2.SetupDevice": signed(row(array, sixteen, sixteen, publicKey)),
  "TO2.DeviceServiceInfo": row(bool, pairs),
  "TO2.OwnerServiceInfo": row(bool, bool, pairs),
  "Error": row(errorCode, messageType, text, is("null", "tag", "int"), is("null", "int")),
};

function isBody(body: Uint8Array, head: string): boolean {
  if (body.length > MAX_MESSAGE_BYTES || !WORTH_READING.test(head)) return false;
  const { item } = readCbor(body);
  return Object.values(BODIES).some((fits) => fits(item));
}
