/** The ASN.1 module, repaired as docs/ofl.md lists. Its tags are explicit. */
import { describeKey } from "../common/crypto/key.ts";
import { keyFromSpki } from "../common/crypto/key_der.ts";
import { parseCertificate } from "../common/x509/certificate.ts";
import { MAX_PATH_CERTIFICATES } from "../common/x509/path.ts";
import {
  bits,
  boolean,
  choice,
  dateTime,
  enumerated,
  explicit,
  foreign,
  ia5,
  integer,
  octets,
  oid,
  optional,
  sequence,
  sequenceOf,
  setOf,
  type Type,
  type ValueOf,
  withBytes,
  withDefault,
} from "./asn1.ts";

const priv = <T>(number: number, type: Type<T>): Type<T> => explicit("private", number, type);
const app = <T>(number: number, type: Type<T>): Type<T> => explicit("application", number, type);
const tag = <T>(number: number, type: Type<T>): Type<T> => explicit("context", number, type);

export const OFL_VERSION: Uint8Array = Uint8Array.of(2, 0);
/** The values of Encryption-Type. */
export const [AES_128, AES_256] = [0, 1];

const UUID = octets(16);
const Certificate = foreign((bytes) => parseCertificate(bytes)?.subject.text ?? "no certificate");
const PublicKey = foreign((bytes) => [keyFromSpki(bytes)].map((key) => key ? describeKey(key) : "no key")[0]);
const OFLVersion = priv(13, octets(2));
const EncryptionType = priv(16, enumerated(1));
const ISID = priv(18, UUID);

export const CertificationPath = setOf(Certificate, MAX_PATH_CERTIFICATES);
export const Extensions = sequenceOf(sequence({ oid, critical: withDefault(boolean, false), value: octets() }), {
  max: 256,
});
export const TimeStamp = priv(23, dateTime);
export const OperationCode = priv(15, bits);
const EncryptedBlock = priv(8, sequence({ aM: octets(), aH: bits }));
export type EncryptedBlock = ValueOf<typeof EncryptedBlock>;

export const TBSToken = sequence({
  version: withDefault(tag(0, integer()), 0),
  subjectPublicKeyInfo: PublicKey,
  content: priv(
    9,
    choice({
      ofl: app(
        5,
        sequence({ aOFLVersion: OFLVersion, aEncryptionType: EncryptionType, aISID: ISID, aMTrshExt: EncryptedBlock }),
      ),
      ids2: app(
        6,
        sequence({
          aOFLVersion: tag(0, OFLVersion),
          aISID: optional(tag(1, ISID)),
          aIDSRevocationStatus: optional(tag(2, octets())),
          aEncryptionType: tag(3, EncryptionType),
          aMIDS2Extensions: tag(4, EncryptedBlock),
        }),
      ),
      ids1: app(
        7,
        sequence({
          aOFLVersion: tag(0, OFLVersion),
          aISID: ISID,
          aPNCertificationPath: CertificationPath,
          aMTimeStamp: EncryptedBlock,
          aTimeStamp: TimeStamp,
          aTRSHExtensions: Extensions,
        }),
      ),
    }),
  ),
  extensions: optional(tag(8, Extensions)),
});
export type TBSToken = ValueOf<typeof TBSToken>;

export const Token = sequence({ tbsToken: withBytes(TBSToken), signatureAlgorithm: foreign(), signature: foreign() });
export type Token = ValueOf<typeof Token>;

export const IdsCredentials = app(
  1,
  sequence({
    aIDS1CertificationPath: tag(0, CertificationPath),
    aIDSRevocationStatus: optional(tag(1, octets())),
    aIDS1Extensions: Extensions,
  }),
);

export const TrshCredentials = app(
  2,
  sequence({
    aOFLToken: Token,
    aPNCertificationPath: tag(0, CertificationPath),
    aEncryptionType: EncryptionType,
    aMCertOFL: EncryptedBlock,
  }),
);
export type TrshCredentials = ValueOf<typeof TrshCredentials>;

const SERVER = { aIDS2Token: Token, aIDS2CertificationPath: tag(0, CertificationPath) };
export const Binder = app(
  3,
  sequence({
    aImageType: choice({
      aUnicast: tag(0, sequence({ aFirmwareId: UUID, ...SERVER, aMTimeStamp: optional(EncryptedBlock) })),
      aMulticast: tag(
        1,
        sequence({ aGroupId: UUID, aAuthRequired: optional(sequence({ ...SERVER, aMTimeStamp: EncryptedBlock })) }),
      ),
    }),
    aEncryptionType: EncryptionType,
    aMArp: optional(EncryptedBlock),
    aMImd: EncryptedBlock,
  }),
);
export type Binder = ValueOf<typeof Binder>;

export const TokenChange = app(
  4,
  sequence({ aOFLOperationToken: octets(32), aCounter: integer(), aState: enumerated(1) }),
);
export const ArpOperation = app(4, sequence({ aOpArp: OperationCode, aIMOCertificate: optional(Certificate) }));

/** The module gives PART-NUMBER two tags. Either is read. */
const PART_NUMBER = { 17: priv(17, UUID), 20: priv(20, UUID) };
const URN_PARTS = { aNID: ia5, aNSS: ia5 };
export const XciExtension = sequence({
  aFFIS: sequenceOf(choice({ family: sequence({ ...URN_PARTS, aFirmwareFamilyId: UUID }), ...PART_NUMBER })),
});
export const PartNumberExtension = sequence({ ...URN_PARTS, aPartNumberId: choice(PART_NUMBER) });

/** Assay's own file for an image that is not yet bound. Its descriptors are encrypted under the transport key. */
export const UnboundImage = app(
  // Not 30, whose byte is the flag with which an HDLC capture begins.
  28,
  sequence({
    formatVersion: integer(1, 1),
    /** With the transport key, it gives this image's keys. */
    salt: UUID,
    /** The numbers in the segment descriptors are big-endian. */
    bigEndian: boolean,
    vppFirmware: boolean,
    descriptor: EncryptedBlock,
    segmentDescriptors: sequenceOf(octets()),
    segments: sequenceOf(octets()),
  }),
);
