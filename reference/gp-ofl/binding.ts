/** 5.3.3, 9.1 and 9.2: the server's second module, which binds an image to a chip's session or to a group. */
import { ecdh, type EcKey, generateKey } from "../common/crypto/mod.ts";
import type { Random } from "../common/random.ts";
import type { Extension } from "../common/x509/mod.ts";
import { deriveMatrix, seal, type Triple } from "./egcm.ts";
import { type Image, type Parameters, sealDescriptors } from "./image.ts";
import { pathOf, type ServerKeys } from "./pki.ts";
import type { Readings } from "./readings.ts";
import { signToken, tokenBody, tokenKey } from "./tokens.ts";
import { AES_128, Binder, Extensions, OFL_VERSION, type TBSToken } from "./messages.ts";

export interface BindOptions {
  server: ServerKeys;
  readings: Readings;
  random: Random;
  /** From `handOver`. A multicast image needs it only where the group asks for authentication. */
  session?: TBSToken;
  /** Makes it a multicast image. */
  group?: { id: Uint8Array; secret: Uint8Array };
  encryptionType?: number;
  /** The DER of an ARP certificate. */
  arp?: Uint8Array;
  extensions?: Extension[];
  /** The module's ephemeral key, and the secret that it shares with the chip. Both are new when absent. */
  agreed?: { key: EcKey; secret: Uint8Array };
}

/** An arc for examples. The list of extensions cannot be empty, and the specification defines none for it. */
const PLACEHOLDER: Extension = { oid: "2.999.1", value: Uint8Array.of(5, 0) };

export function bindImage(image: Image, options: BindOptions): Parameters {
  const { server, readings, random, session, group, arp, encryptionType: aEncryptionType = AES_128 } = options;
  const chip = session && tokenKey(session);
  const key = options.agreed?.key ?? generateKey((chip ?? server.agreement.key).curve, random);
  const matrix: Triple[] = group
    ? deriveMatrix(3, group.secret, aEncryptionType, readings)
    : deriveMatrix(2, options.agreed?.secret ?? ecdh(key, chip!)!, aEncryptionType, readings);
  const handed = session?.content.ids1;
  const { extensions = [PLACEHOLDER] } = options;
  const body = handed && tokenBody(key, {
    ids2: {
      aOFLVersion: OFL_VERSION,
      aISID: handed.aISID,
      aIDSRevocationStatus: server.status,
      aEncryptionType,
      aMIDS2Extensions: seal(matrix[2], Extensions.encode(extensions), readings),
    },
  });
  const proof = body && {
    aIDS2Token: signToken(body, server.signing.key),
    aIDS2CertificationPath: pathOf(server.signing),
    aMTimeStamp: handed.aMTimeStamp,
  };
  const { block, changeSegments } = sealDescriptors(image, matrix[0], readings);
  const doOperate = Binder.encode({
    aImageType: group
      ? { aMulticast: { aGroupId: group.id, aAuthRequired: proof } }
      : { aUnicast: { aFirmwareId: image.descriptor.UUID_I, ...proof! } },
    aEncryptionType,
    aMArp: arp && seal(matrix[1], arp, readings),
    aMImd: block,
  });
  return { doOperate, changeSegments, loadSegments: image.segments.map(({ data }) => data) };
}
