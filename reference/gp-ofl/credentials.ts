/** 5.3.2 and 5.3.3: the chip's credentials, as the chip makes them and as the server's first module opens them. */
import { ecdh, type EcKey } from "../common/crypto/mod.ts";
import { type Certificate, type Extension, parseCertificate } from "../common/x509/mod.ts";
import { decode } from "./asn1.ts";
import { deriveMatrix, seal, type Triple, unseal } from "./egcm.ts";
import { type Party, pathOf, type ServerKeys } from "./pki.ts";
import type { Readings } from "./readings.ts";
import { signToken, tokenBody, tokenKey, unpadded } from "./tokens.ts";
import {
  AES_128,
  Extensions,
  IdsCredentials,
  OFL_VERSION,
  type TBSToken,
  TimeStamp,
  TrshCredentials,
} from "./messages.ts";

export function serverCredentials({ agreement, status }: ServerKeys, extensions: Extension[]): Uint8Array {
  return IdsCredentials.encode({
    aIDS1CertificationPath: pathOf(agreement),
    aIDSRevocationStatus: status,
    aIDS1Extensions: extensions,
  });
}

export interface ImageSession {
  id: Uint8Array;
  key: EcKey;
  /** KS1. */
  matrix: Triple[];
}

export function startSession(id: Uint8Array, key: EcKey, server: EcKey, readings: Readings): ImageSession {
  return { id, key, matrix: deriveMatrix(1, ecdh(key, server)!, AES_128, readings) };
}

export function chipCredentials(
  chip: Party,
  { id, key, matrix }: ImageSession,
  extensions: Extension[],
  readings: Readings,
  encrypt: typeof seal = seal,
): TrshCredentials {
  const aMTrshExt = encrypt(matrix[1], Extensions.encode(extensions), readings);
  const body = tokenBody(key, { ofl: { aOFLVersion: OFL_VERSION, aEncryptionType: AES_128, aISID: id, aMTrshExt } });
  return {
    aOFLToken: signToken(body, chip.key),
    aPNCertificationPath: chip.ders.slice(1),
    aEncryptionType: AES_128,
    aMCertOFL: encrypt(matrix[0], chip.certificate.bytes, readings),
  };
}

/** What the credentials hold. Nothing in it has been checked but `authentic`. */
export interface Opened {
  credentials: TrshCredentials;
  id: Uint8Array;
  key: EcKey;
  matrix: Triple[];
  /** Whether both encrypted parts have the right integrity check. */
  authentic: boolean;
  /** The bytes that follow the two plaintexts. */
  padding: number[];
  certificate?: Certificate;
  extensions?: Extension[];
}

/** Undefined where they are malformed, or their key is not on the server's curve. */
export function openCredentials(bytes: Uint8Array, server: EcKey, readings: Readings): Opened | undefined {
  const credentials = decode(TrshCredentials, bytes).value;
  const body = credentials?.aOFLToken.tbsToken;
  const [content, key] = [body?.content.ofl, body && tokenKey(body)];
  const secret = key && ecdh(server, key);
  if (!credentials || !content || !secret) return undefined;
  const matrix = deriveMatrix(1, secret, credentials.aEncryptionType, readings);
  const parts = [credentials.aMCertOFL, content.aMTrshExt].map((block, index) =>
    unseal(matrix[index], block, readings)
  );
  const [certificate, extensions] = parts.map(({ plaintext }) => unpadded(plaintext));
  return {
    credentials,
    id: content.aISID,
    key,
    matrix,
    authentic: parts.every(({ authentic }) => authentic),
    padding: [...parts[0].plaintext.subarray(certificate.length), ...parts[1].plaintext.subarray(extensions.length)],
    certificate: parseCertificate(certificate),
    extensions: decode(Extensions, extensions).value,
  };
}

/** The body of ATK.IDS1, by which the first module hands a session to the second. */
export function handOver(
  { credentials, id, key, matrix, extensions = [] }: Opened,
  time: number,
  readings: Readings,
): TBSToken {
  return tokenBody(key, {
    ids1: {
      aOFLVersion: OFL_VERSION,
      aISID: id,
      aPNCertificationPath: credentials.aPNCertificationPath,
      aMTimeStamp: seal(matrix[2], TimeStamp.encode(time), readings),
      aTimeStamp: time,
      aTRSHExtensions: extensions,
    },
  });
}
