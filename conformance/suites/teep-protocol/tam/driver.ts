import { fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import type { CoseMessage } from "../../../../reference/common/cose/mod.ts";
import type { AsymmetricKey } from "../../../../reference/common/crypto/mod.ts";
import { NOTHING, TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { makeEvidence } from "../../../../reference/teep-protocol/agent.ts";
import { asksFor } from "../../../../reference/teep-protocol/judge.ts";
import { judgeBytes } from "../../../../reference/teep-protocol/judge_bytes.ts";
import { type Message, SUITES } from "../../../../reference/teep-protocol/messages.ts";
import type { Edition } from "../../../../reference/teep-protocol/requirements.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import type { Session } from "../../../engine/mod.ts";
import { keysIn } from "../../tee/common.ts";
import { post, type Posted } from "../../tee/post.ts";
import { keyOf } from "../common.ts";
import type { TamShape } from "./shape.ts";

/** Queries that a TAM may make in a row, as for evidence first and components next. */
const MAX_QUERIES = 4;

/** tc-list must be present and may not be empty, so only an agent that holds something can satisfy every TAM. */
const RESIDENT = { id: [utf8("assay"), utf8("resident")] };

/** Assay as an agent that has none of the TAM's components. */
export class Driver {
  readonly edition: Edition;
  readonly responses: Posted[] = [];
  readonly messages: Message[] = [];
  /** Whether every signature so far could be checked. */
  verified = true;
  /** The wrapper of its last message. */
  cose?: CoseMessage;
  suite: number = SUITES.p256;

  constructor(private readonly session: Session<TamShape>) {
    this.edition = session.edition as Edition;
  }

  get key(): AsymmetricKey {
    return keyOf("tee", this.suite, this.session.settings.pkiSecret);
  }

  /** The TAM's next message, judged. */
  async post(bytes: Uint8Array): Promise<Message | undefined> {
    const { wire, rules, settings } = this.session;
    const posted = await post(wire, TEEP_TYPE, bytes);
    this.responses.push(posted);
    if (!posted.next) return undefined;
    const { message, verified, cose } = judgeBytes(posted.next, this.edition, rules, {
      keys: keysIn(settings.tamKey),
      fromTam: true,
    });
    this.cose = cose;
    this.verified &&= verified;
    if (message) this.messages.push(message);
    return message;
  }

  send(message: Message): Promise<Message | undefined> {
    return this.post(seal(message, this.key, this.edition));
  }

  async open(): Promise<Message> {
    const first = await this.post(NOTHING);
    return first?.type === "QueryRequest" ? first : this.session.inconclusive("It opened with no QueryRequest.");
  }

  response(query: Message): Message {
    const { clock, settings: { request } } = this.session;
    return {
      type: "QueryResponse",
      token: query.token,
      suite: this.suite,
      evidence: asksFor(query, "attestation") ? makeEvidence(this.key, clock.now(), query.challenge) : undefined,
      installed: asksFor(query, "components") ? [RESIDENT] : undefined,
      requested: request ? [{ id: request.split("/").map(fromHex) }] : undefined,
    };
  }

  /** Answers queries, starting with `query`, until something else comes. */
  async answer(query: Message): Promise<Message | undefined> {
    let next: Message | undefined = query;
    for (let count = 0; next?.type === "QueryRequest" && count < MAX_QUERIES; count++) {
      next = await this.send(this.response(next));
    }
    return next;
  }

  /** Whether the TAM goes on to an Update after these bytes. */
  async accepts(bytes: Uint8Array): Promise<boolean> {
    // A new QueryRequest may be a fresh start, so it shows no acceptance.
    return (await this.post(bytes))?.type === "Update";
  }

  /** An Update for a valid response. Without one, a refusal cannot be told from acceptance. */
  async update(): Promise<Message> {
    const next = await this.answer(await this.open());
    return next?.type === "Update" ? next : this.#idle();
  }

  /** Shows that the valid form of a response to the opening request brings an Update. */
  async control(): Promise<void> {
    if (!await this.accepts(seal(this.response(await this.open()), this.key, this.edition))) this.#idle();
  }

  #idle(): never {
    return this.session.inconclusive(
      "A valid QueryResponse brought no Update. Give the TAM the agent keys of `assay tee-roots`, and a component to install.",
    );
  }
}
