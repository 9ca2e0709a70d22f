/** A TAM's side of one session: it drafts each request from what the TEE has said, and reads the responses. */
import { hex } from "../../common/bytes.ts";
import type { Random } from "../../common/random.ts";
import type { Identity } from "../../common/x509/mod.ts";
import type { Checks } from "./checks.ts";
import { type Draft, openContent, type Opened } from "./envelope.ts";
import type { Dialect, Order, Readings } from "./model.ts";
import { Thread, type Trust } from "./thread.ts";

export interface ManagerOptions {
  identity: Identity;
  /** Current OCSP responses for the certificate and each intermediate CA. */
  staples(): Uint8Array[];
  edition: string;
  readings?: Readings;
  trust?: Trust;
}

export class Manager {
  readonly thread: Thread;
  readonly owner: string;
  edition: string;
  #root?: string;

  constructor(readonly dialect: Dialect, private readonly random: Random, readonly options: ManagerOptions) {
    this.thread = new Thread(options.trust);
    this.owner = dialect.ownersOf(options.identity.certificate)[0] ?? "";
    this.edition = options.edition;
  }

  /** Any command but GetDeviceState needs the TEE's state first. */
  draft(order: Order): Draft {
    const { dialect, thread, random, edition, options: { identity, readings = {}, staples } } = this;
    const { command, binary, data, root, ...content } = order;
    const opening = command === "GetDeviceState";
    if (opening) this.#root = root;
    const newId = (): string => hex(random.bytes(16));
    const head = { version: dialect.versions.get(edition), rid: newId(), tid: opening ? newId() : thread.tid };
    const encryption = { random, beside: dialect.name !== "otrp" && readings.agreement !== "header" };
    const common = {
      command,
      response: false,
      edition,
      signer: identity.key,
      chain: identity.ders,
      root: this.#root,
      encryption,
    };
    if (opening) return { ...common, head: { ...head, staples: staples(), algorithms: ["RS256", "ES256"] } };

    const aik = command === "InstallTA" || command === "UpdateTA" ? thread.aikOf(order.provider ?? "") : undefined;
    return {
      ...common,
      recipient: thread.teeChain[0]?.key,
      cek: random.bytes(32),
      content: { owner: this.owner, did: thread.did, ...content },
      head: {
        ...head,
        tee: thread.state?.tee.name,
        wantsState: true,
        stateHash: thread.hashes?.[readings.dsihash ?? "wrapped"],
        nonce: thread.nonce,
        staples: thread.signerRequired && dialect.name !== "otrp" ? staples() : undefined,
        ...aik && dialect.sealTa({ binary, data }, aik, random, readings),
      },
    };
  }

  /** Decrypts and judges the response to the request that the thread was told of. */
  read(response: Opened, checks: Checks): void {
    const { thread, options: { identity } } = this;
    if (response.jwe) checks.broken("encrypted", !openContent(response, checks, [identity.key], thread.request?.cek));
    thread.judgeResponse(response, checks);
  }
}
