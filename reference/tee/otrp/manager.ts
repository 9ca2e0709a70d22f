/** A TAM's side of one session: it drafts each request from what the TEE has said, and reads the responses. */
import { hex } from "../../common/bytes.ts";
import type { Random } from "../../common/random.ts";
import type { Identity } from "../../common/x509/mod.ts";
import { Conversation, type Trust } from "./conversation.ts";
import { type Draft, openContent, type Opened } from "./envelope.ts";
import type { Dialect, Order, Readings } from "./model.ts";
import type { Checks } from "./rules.ts";

export interface ManagerOptions {
  identity: Identity;
  /** Current OCSP responses for the certificate and each intermediate CA. */
  staples(): Uint8Array[];
  edition: string;
  readings?: Readings;
  trust?: Trust;
}

export class Manager {
  readonly conversation: Conversation;
  readonly owner: string;
  edition: string;
  #root?: string;

  constructor(readonly dialect: Dialect, private readonly random: Random, readonly options: ManagerOptions) {
    this.conversation = new Conversation(options.trust);
    this.owner = dialect.ownersOf(options.identity.certificate)[0] ?? "";
    this.edition = options.edition;
  }

  /** Any command but GetDeviceState needs the TEE's state first. */
  draft(order: Order): Draft {
    const { dialect, conversation, random, edition, options: { identity, readings = {}, staples } } = this;
    const { command, binary, data, root, ...content } = order;
    const opening = command === "GetDeviceState";
    if (opening) this.#root = root;
    const newId = (): string => hex(random.bytes(16));
    const head = { version: dialect.versions.get(edition), rid: newId(), tid: opening ? newId() : conversation.tid };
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

    const aik = command === "InstallTA" || command === "UpdateTA"
      ? conversation.aikOf(order.provider ?? "")
      : undefined;
    return {
      ...common,
      recipient: conversation.teeChain[0]?.key,
      cek: random.bytes(32),
      content: { owner: this.owner, did: conversation.did, ...content },
      head: {
        ...head,
        tee: conversation.state?.tee.name,
        wantsState: true,
        stateHash: conversation.hashes?.[readings.dsihash ?? "wrapped"],
        nonce: conversation.nonce,
        staples: conversation.signerRequired && dialect.name !== "otrp" ? staples() : undefined,
        ...aik && dialect.sealTa({ binary, data }, aik, random, readings),
      },
    };
  }

  /** Decrypts and judges the response to the request that the conversation was told of. */
  read(response: Opened, checks: Checks): void {
    const { conversation, options: { identity } } = this;
    if (response.jwe) {
      checks.broken("encrypted", !openContent(response, checks, [identity.key], conversation.request?.cek));
    }
    conversation.judgeResponse(response, checks);
  }
}
