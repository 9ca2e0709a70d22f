import { flip, fromHex, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor, odd, Raw, Tagged, type Value } from "../../../reference/common/cbor/mod.ts";
import * as cose from "../../../reference/common/cose/mod.ts";
import { generateKey, symmetricKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { Specimen } from "../../engine/mod.ts";

const random = seededRandom("cose specimens");
const pair = generateKey("P-256", random);
const secret = symmetricKey(random.bytes(32));
const payload = utf8("payload");

function specimen(name: string, breaks: string | undefined, make: () => Value, also?: string[]): Specimen {
  const options = { keys: [pair, secret].map((key) => encodeCbor(cose.toCoseKey(key))) };
  return { name, breaks: breaks && `cose/${breaks}`, also, make: () => ({ bytes: encodeCbor(make()), options }) };
}

const signed = (options?: cose.WriteOptions): Value => cose.sign1(payload, pair, options);
const members = (): Value[] => signed({ tagged: false }) as Value[];
const spoilt = (message: Value): Value => new Raw(flip(encodeCbor(message)));

export const specimens: Specimen[] = [
  specimen("sign1", undefined, signed),
  specimen("sign", undefined, () => cose.sign(payload, [{ key: pair }])),
  specimen("mac0", undefined, () => cose.mac0(payload, secret)),
  specimen("mac", undefined, () => cose.mac(payload, symmetricKey(random.bytes(32)), [{ key: secret }])),
  specimen("encrypt0", undefined, () => cose.encrypt0(payload, secret, { random })),
  specimen("encrypt", undefined, () => cose.encrypt(payload, secret, [{}], { random })),
  specimen("other-tag", "2/tag", () => new Tagged(19, members())),
  specimen("three-members", "2/structure", () => new Tagged(18, members().slice(0, 3))),
  specimen("protected-array", "3/protected-bucket", () => signed({ protected: fromHex("80") })),
  specimen("boolean-label", "3/labels", () => signed({ unprotected: [[true, 1]] })),
  specimen("repeated-label", "3/unique-labels", () => members().with(1, odd.entries([[99, 0], [99, 1]])), [
    "cbor/5.3.1/unique-keys",
  ]),
  specimen("both-buckets", "3/one-bucket", () => signed({ unprotected: [[1, -7]] })),
  specimen("no-algorithm", "3.1/alg", () => signed({ protected: [[1, undefined]] })),
  specimen(
    "open-algorithm",
    "3.1/alg-protected",
    () => signed({ protected: [[1, undefined]], unprotected: [[1, -7]] }),
  ),
  specimen("unknown-critical", "3.1/crit", () => signed({ protected: [[2, [99]], [99, 0]] })),
  specimen("text-key-id", "3.1/header-types", () => signed({ unprotected: [[4, "kid"]] })),
  specimen("long-iv", "3.1/iv", () => cose.encrypt0(payload, secret, { iv: random.bytes(16) })),
  specimen("changed-signature", "4.4/signature", () => spoilt(signed())),
  specimen("changed-ciphertext", "5.3/decryption", () => spoilt(cose.encrypt0(payload, secret, { random }))),
  specimen("changed-mac", "6.3/mac", () => spoilt(cose.mac0(payload, secret))),
  specimen("other-key-type", "7.1/key-fits", () => cose.sign1(payload, generateKey("Ed25519", random))),
];
