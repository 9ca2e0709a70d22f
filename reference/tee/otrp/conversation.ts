/** Follows one TAM's session with one TEE, and judges each message against those before it. */
import { equal, fromAnyBase64, fromUtf8, hex } from "../../common/bytes.ts";
import { type Key, sha256 } from "../../common/crypto/mod.ts";
import { type Certificate, sameName, validatePath } from "../../common/x509/mod.ts";
import { errorOf, type Opened, type Parts, stateHashes } from "./envelope.ts";
import { chainStatus, judgeSignature, judgeVersion, parseChain } from "./judge.ts";
import { base64 } from "./messages.ts";
import { type Aik, type DeviceState, type HashReading, managesTee, STEMS } from "./model.ts";
import type { Check, Checks } from "./rules.ts";

export type Anchors = readonly (Certificate | Key)[];

/** What a judge trusts. A chain with no anchors is judged by its links alone. */
export interface Trust {
  time?: number;
  tamRoots?: Anchors;
  teeRoots?: Anchors;
  firmwareRoots?: Anchors;
}

export class Conversation {
  /** The request that awaits its response. */
  request?: Parts;
  state?: DeviceState;
  /** Of the state that the TEE sent last. */
  hashes?: Record<HashReading, Uint8Array>;
  nonce?: string;
  tid?: string;
  signerRequired = false;
  tamChain: Certificate[] = [];
  teeChain: Certificate[] = [];
  /** By provider. */
  readonly aiks: Map<string, Aik> = new Map();
  /** The root domain with which the session was opened. */
  #root?: string;
  readonly #ids = new Set<string>();
  readonly #nonces = new Set<string>();

  constructor(private readonly trust: Trust = {}) {}

  get did(): Uint8Array | undefined {
    return this.teeChain[0] && sha256(this.teeChain[0].bytes);
  }

  /** The profile's key list may give a provider's id with or without its base64. */
  aikOf(provider: string): Aik | undefined {
    return this.aiks.get(provider) ?? this.aiks.get(fromUtf8(fromAnyBase64(provider) ?? Uint8Array.of(0)) ?? provider);
  }

  /** Takes note of a request without judging it. */
  sent(request: Parts): void {
    this.request = request;
    if (request.command === "GetDeviceState") [this.tid, this.#root] = [request.head.tid, request.root?.toLowerCase()];
  }

  /** Gives whether the signature could be put to the test. */
  judgeRequest(request: Opened, checks: Checks): boolean {
    const { head, command } = request;
    const chain = parseChain(request.chain);
    const ids = JSON.stringify([head.rid, head.tid]);
    checks.broken("unique-ids", this.#ids.has(ids), `The ids ${ids} were used before.`);
    this.#ids.add(ids);
    judgeVersion(request, checks);
    if (command === "GetDeviceState") this.#judgeOpening(request, this.tamChain = chain, checks);
    else {
      checks.broken("send-signer", this.signerRequired && chain.length === 0);
      this.#judgeCommand(request, chain[0] ?? this.tamChain[0], checks);
    }
    this.sent(request);
    return judgeSignature(request, chain[0] ?? this.tamChain[0], checks);
  }

  #judgeOpening({ head }: Opened, chain: Certificate[], checks: Checks): void {
    const { time, tamRoots } = this.trust;
    const alone = chain.length === 1 && !sameName(chain[0].subject, chain[0].issuer) && !tamRoots;
    checks.broken("chain", chain.length === 0 || alone, "x5c holds no chain of certificates.");
    if (chain.length === 0) return;
    validatePath(chain, checks.as("chain"), { time });
    if (tamRoots) validatePath(chain, checks.as("tam-trusted"), { anchors: tamRoots });
    checks.broken("owner-name", checks.dialect.ownersOf(chain[0]).length === 0);
    const { fault } = chainStatus(chain, head.staples ?? [], time);
    checks.broken("staples", !!fault || !head.staples?.length, fault);
  }

  #judgeCommand({ head, content, command, root }: Opened, certificate: Certificate | undefined, checks: Checks): void {
    const { dialect } = checks;
    const { owner, provider, domain, did } = content ?? {};
    if (this.tid !== undefined) checks.broken("same-tid", head.tid !== this.tid);
    if (this.tid !== undefined && managesTee(command)) {
      checks.broken("management-session", root?.toLowerCase() !== this.#root);
    }
    if (this.nonce !== undefined) checks.broken("send-nonce", head.nonce !== this.nonce);
    if (this.hashes && head.stateHash) {
      checks.broken("send-dsihash", !Object.values(this.hashes).some((hash) => equal(hash, head.stateHash!)));
    }
    if (this.state && this.did) {
      checks.broken("send-did", head.tee !== this.state.tee.name || (!!did && !equal(did, this.did)));
    }
    if (certificate && owner !== undefined) {
      checks.broken("owner-claim", !dialect.ownersOf(certificate).includes(owner));
    }
    if (command === "CreateSD" && owner && provider && domain) {
      checks.broken("derive-sdid", dialect.isDerived?.(domain, owner, provider) === false);
    }
  }

  /** Gives whether the signature could be put to the test. Content must have been opened where it can be. */
  judgeResponse(response: Opened, checks: Checks): boolean {
    const { request } = this;
    const { head, content, command, jws } = response;
    const { dialect } = checks;
    this.request = undefined;
    const known = !response.jwe || !!content;
    const error = errorOf(dialect, response);
    const defined = !error || error === "ERR_REVERT_OPERATION" || Object.values(dialect.codes).flat().includes(error);
    if (known) checks.broken("error-code", !defined, `The status is ${JSON.stringify(error)}, with no defined code.`);
    const incomplete = head.content === undefined ||
      (command === "GetDeviceState" && head.signerRequired === undefined);
    if (!error) checks.broken(`${STEMS[command]}-response`, incomplete, "A success lacks its content, or signerreq.");
    if (!error) judgeVersion(response, checks);
    this.#absorb(response, request, checks);

    const [{ unprotected, header }] = jws.signatures;
    checks.broken("no-header", Object.keys(unprotected).length > 0);
    const clear = `${JSON.stringify(header)}${fromUtf8(jws.payload)}`.replace(/\\\/|_/g, "/").replaceAll("-", "+");
    const shown = !!this.teeChain[0] && clear.includes(base64(this.teeChain[0].bytes).slice(0, -4));
    checks.broken(
      "private-certificate",
      shown || header.x5c !== undefined,
      "A certificate stands outside the encryption.",
    );
    if (content?.did && this.did && !error) checks.broken("echo-did", !equal(content.did, this.did));
    if (request) this.#judgeAgainst(request, response, !error, checks);
    return judgeSignature(response, this.teeChain[0], checks);
  }

  #judgeAgainst(
    request: Parts,
    { head, content, command, cek, jws, malformed }: Opened,
    succeeded: boolean,
    checks: Checks,
  ): void {
    // A TEE may refuse a request before it has read, or trusts, its ids.
    const differs = (name: "rid" | "tid"): boolean => head[name] !== request.head[name] && (succeeded || !!head[name]);
    checks.broken("echo", command !== request.command || differs("rid") || differs("tid"));
    if (!succeeded) return;
    const { algorithms, wantsState } = request.head;
    if (algorithms) checks.broken("listed-alg", !algorithms.includes(jws.signatures[0].alg ?? ""));
    if (!content || malformed || command === "GetDeviceState") return;
    checks.broken("next-dsi", wantsState ? !content.state : !!content.state && checks.dialect.name !== "otrp");
    if (command === "CreateSD" && request.content) {
      // OTrP does not list sdname among the members that must be there.
      const excused = content.domain === undefined && checks.dialect.name === "otrp";
      const other = !excused && content.domain !== request.content.domain;
      checks.broken("create-sd-response", other, "It does not name the domain of the request.");
    }
    if (command.endsWith("SD") && cek && request.cek) checks.broken("same-cek", hex(cek) !== hex(request.cek));
  }

  #absorb({ head, content, plaintext, command }: Opened, request: Parts | undefined, checks: Checks): void {
    this.signerRequired = head.signerRequired ?? this.signerRequired;
    if (command === "GetDeviceState") this.#nonces.clear();
    if (content?.nonce !== undefined) {
      checks.broken("next-nonce", this.#nonces.has(content.nonce), "The nonce was used before in this session.");
      this.#nonces.add(this.nonce = content.nonce);
    }
    const provider = request?.content?.changes?.newProvider ?? request?.content?.provider;
    if (content?.aik && provider) this.aiks.set(provider, content.aik);
    if (!content?.state) return;
    const { tee, firmware } = this.state = content.state.value;
    this.hashes = stateHashes(content.state.bytes, plaintext!);
    this.aiks.clear();
    for (const { provider, key } of tee.aiks ?? []) this.aiks.set(provider, key);
    if (command !== "GetDeviceState") return;

    const { time, teeRoots, firmwareRoots } = this.trust;
    const judgeChain = (check: Check, ders: Uint8Array[], anchors?: Anchors): Certificate[] => {
      const chain = parseChain(ders);
      validatePath(chain, checks.as(check), { anchors, time });
      return chain;
    };
    this.teeChain = judgeChain("tee-chain", [tee.certificate, ...tee.authorities], teeRoots);
    if (firmware === undefined) return;
    const { chain, signed } = checks.dialect.readFirmware(firmware, request?.head.tid ?? head.tid ?? "");
    checks.broken("firmware", !signed, "The firmware data is no valid signature of this tid.");
    if (chain.length > 0) judgeChain("firmware-chain", chain, firmwareRoots);
  }
}
