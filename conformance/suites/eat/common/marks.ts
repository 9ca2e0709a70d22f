/** The cheap look by which the kinds of token are told apart. */
import { type Item, labelOf, lookUp } from "../../../../reference/common/cbor/item.ts";
import { readCbor, readEmbedded } from "../../../../reference/common/cbor/read.ts";
import type { KindOption } from "../../../engine/manifest.ts";

export interface Marks {
  tags: (number | bigint)[];
  /** It has the shape of a COSE message. */
  cose: boolean;
  /** The claims' labels, of a bare set or of a payload. */
  labels: unknown[];
  profile?: unknown;
}

let last: { bytes: Uint8Array; marks: Marks } | undefined;

/** Several kinds ask this of the same bytes, one after another, so the answer is kept until the next turn. */
export function marksOf(bytes: Uint8Array): Marks {
  const same = last?.bytes.buffer === bytes.buffer && last.bytes.byteOffset === bytes.byteOffset &&
    last.bytes.length === bytes.length;
  if (!same) {
    last = { bytes, marks: readMarks(bytes) };
    queueMicrotask(() => last = undefined);
  }
  return last!.marks;
}

function readMarks(bytes: Uint8Array): Marks {
  const { item, partial = item } = bytes.length < 1 << 20 ? readCbor(bytes) : {};
  const tags: Marks["tags"] = [];
  let body: Item | undefined = partial;
  for (; body?.type === "tag"; body = body.value) tags.push(body.tag);
  const [first, second, third] = body?.type === "array" && body.value.length <= 5 ? body.value : [];
  const cose = first?.type === "bytes" && second?.type === "map" && (third?.type === "bytes" || third?.type === "null");
  const claims = cose && third.type === "bytes" ? readEmbedded(third).item : body;
  const labels = claims?.type === "map" ? claims.value.map(({ key }) => labelOf(key)) : [];
  return { tags, cose, labels, profile: lookUp(claims, 265)?.value };
}

export const TOKEN_OPTIONS: Readonly<Record<string, KindOption>> = {
  "nonce": { takes: "text", about: "the nonce that the token must have, in hex; for a JWT, its text too" },
  "key-folder": {
    takes: "folder",
    about: "a key file for each device, named by its instance id, UEID or key id in hex",
  },
  "crl": { takes: "file", about: "revocation lists for the token's certificates" },
};

export const EXTERNAL_AAD: KindOption = { takes: "text", about: "COSE's external data, in hex" };
export const ATTESTER: KindOption = { about: "also judge how UEIDs are made, which only their maker answers for" };
