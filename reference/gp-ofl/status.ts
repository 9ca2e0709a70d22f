/** 11.1.3.4.3: the OCSP responses (RFC 6960) for a path from a server's own issuer, one after another. */
import { concatAll, equal } from "../common/bytes.ts";
import { hash, SCHEMES, subjectPublicKey } from "../common/crypto/mod.ts";
import {
  type Certificate,
  Der,
  der,
  ifWellFormed,
  isSignedBy,
  type Issuer,
  keyIdOf,
  readAlgorithm,
  Tag,
  writeSigned,
} from "../common/x509/mod.ts";

const BASIC = "1.3.6.1.5.5.7.48.1.1";
const HASHES = { "1.3.14.3.2.26": "sha1", "2.16.840.1.101.3.4.2.1": "sha256" } as const;
const GOOD = 0x80;

/** Each CA certificate's status, signed with the key that signed the certificate. */
export function writeStatus(
  entries: readonly { certificate: Certificate; issuer: Issuer; revoked?: boolean }[],
  time: number,
): Uint8Array {
  return concatAll(entries.map(({ certificate, issuer, revoked }) => {
    const [now, keyId] = [der.generalizedTime(time), der.octets(keyIdOf(issuer.key))];
    const sha1 = der.sequence(der.oid(Object.keys(HASHES)[0]), der.NULL);
    const id = der.sequence(
      sha1,
      der.octets(hash("sha1", certificate.issuer.bytes)),
      keyId,
      der.integer(certificate.serial),
    );
    const single = der.sequence(id, revoked ? der.explicit(1, now) : der.element(GOOD), now);
    const basic = writeSigned(
      der.sequence(der.explicit(2, keyId), now, der.sequence(single)),
      issuer.key,
      SCHEMES.ES256,
    );
    return der.sequence(
      der.integer(0, Tag.enumerated),
      der.explicit(0, der.sequence(der.oid(BASIC), der.octets(basic))),
    );
  }));
}

/** Whether every CA between the end entity and the root of `chain` has a good response. */
export function allGood(responses: Uint8Array | undefined, chain: readonly Certificate[], time?: number): boolean {
  const list = ifWellFormed(() => Der.all(responses ?? new Uint8Array(0))) ?? [];
  return chain.slice(1, -1).every((certificate, index) =>
    list.some((response) => ifWellFormed(() => saysGood(response, certificate, chain[index + 2], time)))
  );
}

function saysGood(response: Der, certificate: Certificate, { key }: Certificate, time?: number): boolean {
  const outer = response.fields();
  if (outer.next().integer(Tag.enumerated) !== 0n || !key) return false;
  const body = outer.next().inner().fields();
  if (body.next().oid() !== BASIC) return false;
  const basic = body.next().inner().fields();
  const signed = {
    bytes: response.bytes,
    tbs: basic.next(),
    algorithm: readAlgorithm(basic.next()),
    signature: basic.next().bits(),
  };
  const singles = signed.tbs.children().find(({ tag }) => tag === Tag.sequence)?.children() ?? [];
  return isSignedBy(signed, key) && singles.some((single) => {
    const fields = single.fields();
    const [id, status] = [fields.next().fields(), fields.next(), fields.next()];
    const name = HASHES[readAlgorithm(id.next()).oid as keyof typeof HASHES];
    const named = name && equal(id.next().octets(), hash(name, certificate.issuer.bytes)) &&
      equal(id.next().octets(), hash(name, subjectPublicKey(key))) && id.next().integer() === certificate.serial;
    return named && status.tag === GOOD && (time ?? 0) <= (fields.optional(0xa0)?.inner().time() ?? Infinity);
  });
}
