/** What sets OTrP apart from GlobalPlatform's profile. */
import { equal, fromAnyBase64, fromHex, hex, utf8 } from "../common/bytes.ts";
import {
  aesCbcDecrypt,
  aesCbcEncrypt,
  ecdsaFromDer,
  type Key,
  SCHEMES,
  sign,
  unlessRefused,
  usualScheme,
  verify,
} from "../common/crypto/mod.ts";
import { decryptJwe, encryptCompact, isObject, parseObject, readJwe, unwrapKey, wrapKey } from "../common/jose/mod.ts";
import { formatUuid } from "../common/uuid.ts";
import { Der, ifWellFormed } from "../common/x509/mod.ts";
import { parseChain } from "../tee/otrp/judge.ts";
import { base64 } from "../tee/otrp/messages.ts";
import type { Dialect } from "../tee/otrp/model.ts";
import { information } from "./information.ts";
import { layout, State } from "./messages.ts";
import { requirements } from "./requirements.ts";

const INVALID = "ERR_REQUEST_INVALID";
const REGISTERED_ID = 0x88;
const TA_KEY_SIZE = 32;

/** 9.3.1.1 calls the key a JWE, and the samples have a bare RSA block. */
function openTaKey(text: string, aik: Key): Uint8Array | undefined {
  const jwe = readJwe(parseObject(text) ?? text);
  if (typeof jwe !== "string") return decryptJwe(jwe, [aik])?.plaintext;
  const block = fromAnyBase64(text);
  return block && unwrapKey(block, aik, { alg: "RSA1_5" }, TA_KEY_SIZE);
}

export const otrp: Dialect = {
  name: "otrp",
  catalogue: requirements,
  versions: new Map([["draft-06", "1.0"]]),
  commands: ["GetDeviceState", "CreateSD", "UpdateSD", "InstallTA", "UpdateTA", "DeleteTA", "DeleteSD"],
  opening: "GetDeviceState",
  success: "pass",
  minimumRsaBits: 2048,
  codes: {
    invalid: [INVALID],
    version: ["ERR_UNSUPPORTED_MSG_VERSION"],
    algorithm: ["ERR_UNSUPPORTED_CRYPTO_ALG"],
    untrusted: ["ERR_TAM_NOT_TRUSTED"],
    ocsp: ["ERR_TAM_NOT_TRUSTED", INVALID],
    stale: ["ERR_DEV_STATE_MISMATCH"],
    unauthorised: ["ERR_TAM_NOT_AUTHORIZED", "ERR_TAM_NOT_TRUSTED", INVALID],
    otherTee: ["ERR_AGENT_TEE_UNKNOWN", INVALID],
    otherDevice: ["ERR_AGENT_TEE_UNKNOWN", INVALID],
    firmware: ["ERR_TFW_NOT_TRUSTED"],
    busy: ["ERR_AGENT_TEE_BUSY"],
    silent: ["ERR_AGENT_TEE_FAIL"],
    failed: ["ERR_TEE_FAIL"],
    full: ["ERR_TEE_RESOURCE_FULL"],
    domainExists: ["ERR_SD_ALREADY_EXISTS", "ERR_SD_ALREADY_EXIST"],
    nameTaken: ["ERR_SDNAME_ALREADY_USED"],
    noDomain: ["ERR_SD_NOT_FOUND"],
    notEmpty: ["ERR_SD_NOT_EMPTY"],
    badId: [INVALID],
    badSigner: ["ERR_SPCERT_INVALID"],
    taExists: ["ERR_TA_ALREADY_INSTALLED"],
    taInvalid: ["ERR_TA_INVALID"],
    noTa: ["ERR_TA_NOT_FOUND"],
    badData: [INVALID],
  },
  layout,
  state: () => State,
  information,

  // 5.4 asks for a registeredID and suggests a URL, which that cannot hold.
  ownersOf: ({ altNames = [] }) =>
    altNames.flatMap((name) => {
      const [kind, value] = name.split(/:(.*)/s);
      if (kind === "DNS" || kind === "URI") return [value];
      return (kind === "other" && ifWellFormed(() => Der.read(fromHex(value)).oid(REGISTERED_ID))) || [];
    }),
  providerId: (name) => name,
  appId: formatUuid,
  domainId: (_owner, _provider, name) => name,

  sealTa({ binary, data }, aik, random, { taKey }) {
    const [secret, iv] = [random.bytes(TA_KEY_SIZE), random.bytes(16)];
    const bare = aik.type === "rsa" && taKey !== "jwe";
    const key = bare
      ? base64(wrapKey(secret, aik, "RSA1_5", random).encryptedKey)
      : encryptCompact(secret, aik, { random });
    const encrypt = (part?: Uint8Array): Uint8Array | undefined => part && aesCbcEncrypt(secret, iv, part);
    return { ta: { key, iv: hex(iv), alg: "AESCBC", binary: encrypt(binary), data: encrypt(data) } };
  },
  openTa({ ta }, aik) {
    if (!ta) return {};
    const secret = openTaKey(ta.key, aik);
    const iv = ta.iv.length === 32 ? unlessRefused(() => fromHex(ta.iv)) : fromAnyBase64(ta.iv);
    if (!secret || !iv) return undefined;
    const [binary, data] = [ta.binary, ta.data].map((part) => part && aesCbcDecrypt(secret, iv, part));
    return !binary === !ta.binary && !data === !ta.data ? { binary, data } : undefined;
  },

  signFirmware(tid, { key, certificate }) {
    const sigalg = usualScheme(key);
    return {
      tbs: base64(utf8(tid)),
      cert: base64(certificate.bytes),
      sigalg,
      sig: base64(sign(key, SCHEMES[sigalg], utf8(tid))),
    };
  },
  readFirmware(data, tid) {
    const given = isObject(data) ? data : {};
    const [tbs, cert, sig] = [given.tbs, given.cert, given.sig].map((text) =>
      typeof text === "string" ? fromAnyBase64(text) : undefined
    );
    const chain = cert ? [cert] : [];
    const key = parseChain(chain).at(0)?.key;
    if (!key || !tbs || !sig || typeof given.sigalg !== "string") return { chain, signed: false };
    // The signature is no JOSE object, so ECDSA may be in either form.
    const forms = key.type === "ec" ? [sig, ecdsaFromDer(sig, key.curve) ?? sig] : [sig];
    const scheme = key.type === "rsa" ? SCHEMES.RS256 : SCHEMES.ES256;
    return { chain, signed: equal(tbs, utf8(tid)) && forms.some((form) => verify(key, scheme, tbs, form)) };
  },
};
