/** How a verifier finds the key for a token (EAT F.1): by key id, by UEID, or through X.509. */
import defer * as x509 from "../common/x509/certificate.ts";
import defer * as paths from "../common/x509/path.ts";
import { equal, fromUtf8, hex, utf8 } from "../common/bytes.ts";
import type { Reporter } from "../common/cbor/judge.ts";
import { unlessRefused } from "../common/crypto/cipher.ts";
import { type Key, sameKey } from "../common/crypto/key.ts";
import { parseKeys } from "../common/crypto/parse_keys.ts";
import { InputError, messageOf } from "../common/errors.ts";
import type { Certificate, Crl, Place } from "../common/x509/certificate.ts";
import type { X509Id } from "../common/x509/requirements.ts";

/** A key, or the content of a key file in any form: PEM, DER, a certificate, JWK or COSE_Key. */
export type KeySource = Key | Uint8Array | string;

export interface TrustOptions {
  /** The attester's key, or several, or the certificates of the CAs that issue attesters' certificates. */
  key?: KeySource | readonly KeySource[];
  /** A folder with a key file for each device, named by its UEID or key id in hex, such as `01ab….pem`. */
  keyFolder?: string;
  /** Revocation lists, in PEM or DER. */
  crls?: readonly (Uint8Array | string)[];
  /** When certificates and tokens must be valid, in milliseconds; now when absent. */
  time?: number;
}

/** What a token says about its key. */
export interface KeyHints {
  kid?: Uint8Array;
  ueid?: Uint8Array;
  /** DER certificates, the leaf first. */
  chain?: readonly Uint8Array[];
}

export interface KeyChoice {
  keys: readonly Key[];
  /** "named": the key is on file under the token's own id. "given": it is one of those that name no device. */
  by: "named" | "certificate" | "given";
  /** Why there are no keys. */
  lacking?: string;
}

const KEY_FILE_ENDINGS = [
  ".pem",
  ".pub.pem",
  ".der",
  ".crt",
  ".cer",
  ".jwk",
  ".jwk.json",
  ".json",
  ".cbor",
  ".key",
  "",
];

/** The longest id that is looked up as a file's name. */
const MAX_ID_BYTES = 100;

export class Trust {
  readonly time: number;
  readonly #sources: readonly KeySource[];
  readonly #keys: readonly Key[];

  /** Throws an `InputError` for a key file or folder that cannot be read. */
  constructor(readonly options: TrustOptions) {
    const { key, keyFolder } = options;
    this.time = options.time ?? Date.now();
    this.#sources = key === undefined ? [] : Array.isArray(key) ? key : [key as KeySource];
    this.#keys = this.#sources.flatMap((source) => isFile(source) ? parseKeys(bytesOf(source)) : source);
    if (keyFolder !== undefined && !unlessRefused(() => Deno.statSync(keyFolder))?.isDirectory) {
      throw new InputError(`The key folder ${keyFolder} is no folder that can be read.`);
    }
  }

  get isEmpty(): boolean {
    return this.#keys.length === 0 && this.options.keyFolder === undefined;
  }

  /** A key id takes precedence over a UEID. A key that is on file for one device never verifies another's token. */
  keysFor({ kid, ueid, chain }: KeyHints, rules: Reporter<X509Id>, place: Place = {}): KeyChoice {
    if (this.isEmpty) return { keys: [], by: "given", lacking: "No key was given." };
    const id = kid ?? ueid;
    const named = id ? [...this.#keys.filter((key) => isNamed(key, id)), ...this.#fromFolder(id)] : [];
    if (named.length > 0) return { keys: named, by: "named" };

    const general = this.#keys.filter((key) => !namesDevice(key));
    if (chain?.length && general.length > 0) return this.#certified(chain, general, rules, place);
    const keys = kid ? general.filter((key) => !key.kid) : general;
    if (keys.length > 0) return { keys, by: "given" };
    const lacking = id
      ? `None of the given keys is for ${kid ? "key id" : "device"} ${hex(id.subarray(0, MAX_ID_BYTES))}.`
      : "The token names no key, and each of the given keys is for one device.";
    return { keys, by: "given", lacking };
  }

  #certified(ders: readonly Uint8Array[], keys: Key[], rules: Reporter<X509Id>, place: Place): KeyChoice {
    const chain = ders.slice(0, paths.MAX_PATH_CERTIFICATES + 1).map((der) => x509.judgeCertificate(der, rules, place));
    if (!chain.every((certificate) => certificate !== undefined) || !chain[0].key) {
      return { keys: [], by: "certificate", lacking: "The token's certificates give no key that Assay can use." };
    }
    // As a bare key a CA would escape the checks of its own certificate.
    const certificates = this.#sources.filter(isFile).flatMap((file): Certificate[] =>
      unlessRefused(() => x509.parseCertificates(bytesOf(file))) ?? []
    );
    const bare = keys.filter((key) => !certificates.some((anchor) => anchor.key && sameKey(anchor.key, key)));
    const crls = (this.options.crls ?? []).flatMap((file): Crl[] => x509.parseCrls(bytesOf(file)));
    // Intermediates may be on file and not in the token (PSA 7); those that are given count as trusted.
    const anchors = [...certificates, ...bare];
    paths.validatePath(chain, rules, { ...place, anchors, crls, time: this.time, usage: "digitalSignature" });
    return { keys: [chain[0].key], by: "certificate" };
  }

  #fromFolder(id: Uint8Array): Key[] {
    const { keyFolder } = this.options;
    if (keyFolder === undefined || id.length === 0 || id.length > MAX_ID_BYTES) return [];
    for (const name of new Set([hex(id), hex(id).toUpperCase()])) {
      for (const path of KEY_FILE_ENDINGS.map((ending) => `${keyFolder}/${name}${ending}`)) {
        try {
          return parseKeys(Deno.readFileSync(path));
        } catch (error) {
          if (!(error instanceof Deno.errors.NotFound)) throw new InputError(`${path}: ${messageOf(error)}`);
        }
      }
    }
    return [];
  }
}

function isFile(source: KeySource): source is Uint8Array | string {
  return typeof source === "string" || source instanceof Uint8Array;
}

export function bytesOf(file: Uint8Array | string): Uint8Array {
  return typeof file === "string" ? utf8(file) : file;
}

/** A JWK's id is text, so there a binary id is written in hex. */
function isNamed({ kid }: Key, id: Uint8Array): boolean {
  return kid !== undefined && (equal(kid, id) || fromUtf8(kid)?.toLowerCase() === hex(id));
}

function namesDevice({ kid }: Key): boolean {
  return kid !== undefined && [hex(kid), fromUtf8(kid) ?? ""].some((text) => /^0[123]([0-9a-f]{2}){6,32}$/i.test(text));
}
