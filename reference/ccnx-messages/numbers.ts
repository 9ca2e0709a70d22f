/** The registries of section 4. */

export const EDITIONS = ["draft-03", "rfc8609"] as const;
export type Edition = typeof EDITIONS[number];

export const PACKET_TYPES = ["interest", "object", "return"] as const;
export type PacketType = typeof PACKET_TYPES[number];

export const RETURN = {
  noRoute: 1,
  hopLimitExceeded: 2,
  noResources: 3,
  pathError: 4,
  prohibited: 5,
  congested: 6,
  mtuTooLarge: 7,
  unsupportedHashRestriction: 8,
  malformedInterest: 9,
} as const;

export const PAD = 0x0ffe;
export const ORGANISATION = 0x0fff;

export const HOP_BY_HOP = { lifetime: 1, cacheTime: 2, messageHash: 3 } as const;
export const TOP_LEVEL = { interest: 1, object: 2, validationAlgorithm: 3, validationPayload: 4 } as const;
export const SEGMENT = { name: 1, payloadId: 2, application: 0x1000 } as const;
export const MESSAGE = {
  name: 0,
  payload: 1,
  keyIdRestriction: 2,
  hashRestriction: 3,
  payloadType: 5,
  expiry: 6,
} as const;
export const PAYLOAD_TYPE = { data: 0, key: 1, link: 2 } as const;
export const DEPENDENT = { keyId: 9, publicKey: 11, certificate: 12, keyLink: 14, signatureTime: 15 } as const;
export const HASH = { sha256: 1, sha512: 2 } as const;

export type Algorithm = "crc32c" | "hmac-sha256" | "vmac-128" | "rsa-sha256" | "secp256k1" | "secp384r1";

/** RFC 8609 dropped VMAC and closed the gap, so types 5 to 7 mean other things in it. */
export const ALGORITHMS: Readonly<Record<Edition, Partial<Record<Algorithm, number>>>> = {
  "draft-03": { "crc32c": 2, "hmac-sha256": 4, "vmac-128": 5, "rsa-sha256": 6, "secp256k1": 7, "secp384r1": 8 },
  "rfc8609": { "crc32c": 2, "hmac-sha256": 4, "rsa-sha256": 5, "secp256k1": 6, "secp384r1": 7 },
};

export function nameIn<Name extends string>(table: Partial<Record<Name, number>>, number: number): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name] === number);
}

/** Whether anyone may use the type without registering it. */
export function isPrivate(type: number): boolean {
  return type === ORGANISATION || isExperimental(type);
}

export function isExperimental(type: number): boolean {
  return type >> 12 === 1;
}
