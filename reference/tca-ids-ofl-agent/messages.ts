/** 3.4: the ASN.1 module, repaired as docs/ofl-delivery.md lists. Its tags are automatic. */
import { MAX_PATH_CERTIFICATES } from "../common/x509/path.ts";
import {
  automatic,
  choice,
  implicit,
  integer,
  octets,
  oid,
  optional,
  sequence,
  sequenceOf,
  setOf,
  type Type,
  type ValueOf,
  withDefault,
} from "../gp-ofl/asn1.ts";

export const Outcome = { ok: 0, nok: 1, unknownCI: 2, unknownPN: 3 } as const;

const UUID = octets(16);
const Status = integer(0, 255);
const MetaDatum = sequence(automatic({ aTypeDatum: oid, aData: optional(octets(0, 8196)) }));
const Metadata = optional(sequenceOf(MetaDatum, { name: "MetaDatum", min: 1, max: 64 }));

export const BoundImage = implicit(
  "private",
  19,
  sequence(automatic({
    aFirmwareID: UUID,
    aImageOwnerID: UUID,
    aFirmwareFamilyID: UUID,
    aNumberSegment: integer(0, 65535),
    aFirmwareSize: integer(),
    aDoOperateParameter: octets(),
    aImageSessionID: optional(UUID),
    aGroupID: optional(UUID),
    aImageMakerID: optional(UUID),
    aMetaDataImage: Metadata,
    aChangeSegmentParameters: optional(sequenceOf(octets())),
    aLoadSegmentParameters: optional(sequenceOf(octets())),
  })),
);
export type BoundImage = ValueOf<typeof BoundImage>;

function message<M extends Record<string, Type<unknown>>>(number: number, members: M): ReturnType<typeof sequence<M>> {
  return implicit("application", number, sequence(automatic(members)));
}

const VERSIONS = { aVersion: withDefault(integer(), 0), aVersionOFL: octets(2) };
const IMAGES = {
  aStatus: Status,
  aBoundImages: optional(sequenceOf(BoundImage, { name: "BoundImage" })),
  aMetaDataReponse: Metadata,
};
const NOTICE = { ...VERSIONS, aFirmwareID: UUID, aImageMakerID: UUID, aStatus: Status };

/** Its value has one member, under the name that the message has in JSON. "Reponse" is the module's spelling. */
export const Int4Message = choice({
  getCertificateRequest: message(1, { ...VERSIONS, aMetaDataRequest: Metadata }),
  getCertificateResponse: message(2, {
    aStatus: Status,
    aCertificates: setOf(implicit("private", 15, octets()), MAX_PATH_CERTIFICATES),
    aMetaDataReponse: Metadata,
  }),
  getImageRequest: message(3, { ...VERSIONS, aTreCredentialsParameter: octets(), aMetaDataRequest: Metadata }),
  getImageResponse: message(4, {
    aStatus: Status,
    aResult: optional(choice(automatic({ aBoundImage: BoundImage, aImageSessionID: UUID }))),
    aMetaDataReponse: Metadata,
  }),
  getImageFromRefRequest: message(5, { ...VERSIONS, aImageSessionIDList: octets(), aMetaDataRequest: Metadata }),
  getImageFromRefResponse: message(6, IMAGES),
  getMulticastImageRequest: message(7, { ...VERSIONS, aGroupIDList: octets(), aMetaDataRequest: Metadata }),
  getMulticastImageResponse: message(8, IMAGES),
  notifyLoadStatus: message(9, { ...NOTICE, aAtkOFLDoOperate: optional(octets(32)), aMetaDataNotification: Metadata }),
  notifyDeleteStatus: message(10, {
    ...NOTICE,
    aAtkOFLDeleteSession: optional(octets(32)),
    aMetaDataNotification: Metadata,
  }),
});
export type Int4Message = ValueOf<typeof Int4Message>;

export const nameOf = (message: Int4Message): string => Object.keys(message)[0];
export const isRequest = (message: Int4Message): boolean => !nameOf(message).endsWith("Response");
export const statusOf = (message?: Int4Message): number | undefined =>
  (Object.values(message ?? {})[0] as { aStatus?: number })?.aStatus;

export function imagesIn(
  { getImageResponse, getImageFromRefResponse, getMulticastImageResponse }: Int4Message,
): BoundImage[] {
  const one = getImageResponse?.aResult?.aBoundImage;
  return one ? [one] : (getImageFromRefResponse ?? getMulticastImageResponse)?.aBoundImages ?? [];
}
