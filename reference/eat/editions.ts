/** The editions, and the key that each gives to a claim in CBOR. */
import type { ClaimName } from "./claims.ts";

/** Draft-19, of December 2022, numbers nine claims differently, and is never detected. */
export const EDITIONS = ["draft-27", "rfc9711", "draft-19"] as const;
export type Edition = typeof EDITIONS[number];

const COMMON_KEYS = {
  ...{ iss: 1, sub: 2, aud: 3, exp: 4, nbf: 5, iat: 6, cti: 7, eat_nonce: 10, ueid: 256, sueids: 257, oemid: 258 },
  ...{ hwmodel: 259, hwversion: 260, oemboot: 262, dbgstat: 263, location: 264, eat_profile: 265, submods: 266 },
  bootseed: 268,
};

const FINAL_KEYS = {
  ...COMMON_KEYS,
  ...{ uptime: 261, bootcount: 267, dloas: 269, swname: 270, swversion: 271 },
  ...{ manifests: 272, measurements: 273, measres: 274, intuse: 275 },
};

export const KEYS: Readonly<Record<Edition, Record<ClaimName, number>>> = {
  "draft-27": FINAL_KEYS,
  "rfc9711": FINAL_KEYS,
  "draft-19": {
    ...COMMON_KEYS,
    ...{ uptime: 267, intuse: 269, dloas: 270, swname: 271, swversion: 272 },
    ...{ manifests: 273, measurements: 274, measres: 275, bootcount: 276 },
  },
};
