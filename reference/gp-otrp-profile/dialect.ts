/** What sets GlobalPlatform's profile apart from OTrP. */
import { equal, utf8 } from "../common/bytes.ts";
import {
  decryptJwe,
  encryptGeneral,
  type JsonObject,
  readJwe,
  readJws,
  signerOf,
  signFlattened,
  x5cOf,
} from "../common/jose/mod.ts";
import type { Json } from "../common/verifier.ts";
import { toBytes } from "../tee/otrp/envelope.ts";
import { parseChain } from "../tee/otrp/judge.ts";
import { base64, member, object, s } from "../tee/otrp/messages.ts";
import { type Command, type Dialect, type InformationCodec, STEMS, type TaInformation } from "../tee/otrp/model.ts";
import { domainId, isDerived, isProven } from "./identifiers.ts";
import { layout, state, uuid, version } from "./messages.ts";
import { requirements } from "./requirements.ts";

const SUCCESS = "OPERATION_SUCCESS";
const INVALID = "ERR_REQUEST_INVALID";

const asked = { app: member("taid", uuid), provider: member("spid", s.text()) };
const Query = object<{ app: string; provider: string; version: string }>(
  { version: member("ver", version), ...asked },
  "information-request",
);
const Answer = object<Omit<TaInformation, "error"> & { status: string }>({
  ver: member("ver", version),
  status: member("status", s.text()),
  ...asked,
  version: member("taver?", s.nullable(s.text())),
  domain: member("sdid?", s.nullable(uuid)),
  owner: member("tsmid?", s.nullable(s.text())),
}, "information-response");

const information: InformationCodec = {
  names: ["GetTAInformationRequest", "GetTAInformationResponse"],
  request: (taid, spid, ver) => ({ GetTAInformationRequest: { ver, taid, spid } }),
  readRequest: (body, checks) => Query.decode(toBytes(body ?? null), checks, { format: "json" }),
  response: (
    { app: taid, provider: spid, error: status = SUCCESS, version: taver, domain: sdid, owner: tsmid },
    ver,
  ): JsonObject => (
    { GetTAInformationResponse: { ver, status, taid, taver, sdid, spid, tsmid } }
  ),
  readResponse(body, checks) {
    const { value } = Answer.examine(toBytes(body ?? null), checks, { format: "json" });
    return value && { ...value, error: value.status === SUCCESS ? undefined : value.status ?? "no status" };
  },
};

export const gpOtrp: Dialect = {
  name: "gp-otrp",
  catalogue: requirements,
  versions: new Map([["1.1", "GPD.TEE.1.1.0.0"], ["1.0", "GPD.TEE.1.0.0.0"]]),
  commands: Object.keys(STEMS) as Command[],
  opening: "GetDeviceTEEState",
  success: SUCCESS,
  minimumRsaBits: 3072,
  codes: {
    invalid: [INVALID],
    version: ["ERR_UNSUPPORTED_MSG_VERSION"],
    algorithm: ["ERR_UNSUPPORTED_CRYPTO_ALG"],
    untrusted: ["ERR_OWE_NOT_TRUSTED"],
    ocsp: ["ERR_OCSP_INVALID", "ERR_OWE_NOT_TRUSTED"],
    stale: ["ERR_DEV_STATE_MISMATCH"],
    unauthorised: [INVALID, "ERR_OWE_NOT_TRUSTED", "ERR_INVALID_UUID"],
    otherTee: ["ERR_TEE_UNKNOWN"],
    otherDevice: ["ERR_TEE_UNKNOWN", INVALID],
    firmware: ["ERR_TFW_NOT_TRUSTED"],
    busy: ["ERR_TEE_BUSY"],
    silent: ["ERR_TEE_FAIL"],
    failed: ["ERR_TEE_FAIL"],
    full: ["ERR_TEE_RESOURCE_FULL"],
    domainExists: ["ERR_SDID_ALREADY_USED"],
    nameTaken: ["ERR_SDID_ALREADY_USED"],
    noDomain: [INVALID, "ERR_INVALID_UUID"],
    notEmpty: ["ERR_SD_NOT_EMPTY"],
    badId: ["ERR_INVALID_UUID", INVALID],
    badSigner: ["ERR_SPCERT_INVALID"],
    taExists: ["ERR_TA_ALREADY_INSTALLED"],
    taInvalid: ["ERR_TA_INVALID"],
    noTa: ["ERR_TA_NOT_FOUND"],
    badData: ["ERR_UPDATING_DATA"],
  },
  layout,
  state,
  information,

  ownersOf: ({ altNames = [] }) =>
    altNames.filter((name) => name.startsWith("DNS:")).map((name) => name.slice("DNS:".length)),
  providerId: (name) => base64(utf8(name)),
  appId: base64,
  domainId: (owner, provider, _name, readings) => domainId(owner, provider, readings),
  isDerived,
  isProven,

  sealTa({ binary, data }, aik, random, { agreement }) {
    const encrypt = (part?: Uint8Array): Json | undefined =>
      part && encryptGeneral(part, aik, { random, beside: agreement !== "header" });
    return { taBinary: encrypt(binary), taData: encrypt(data) };
  },
  openTa({ taBinary, taData }, aik) {
    const [binary, data] = [taBinary, taData].map(readJwe).map((jwe) =>
      typeof jwe === "string" ? undefined : decryptJwe(jwe, [aik])?.plaintext
    );
    return !binary === !taBinary && !data === !taData ? { binary, data } : undefined;
  },

  signFirmware: (tid, { key, ders }) => signFlattened(utf8(tid), key, { header: { x5c: ders.map(base64) } }),
  readFirmware(data, tid) {
    const jws = readJws(data, { broken: (_, condition) => condition });
    const chain = (jws && x5cOf(jws.signatures[0].header)) ?? [];
    const key = parseChain(chain).at(0)?.key;
    const plain = !!jws && Object.keys(jws.signatures[0].protected).join() === "alg";
    return { chain, signed: plain && !!key && equal(jws.payload, utf8(tid)) && !!signerOf(jws, [key]) };
  },
};
