import { utf8 } from "../../../../reference/common/bytes.ts";
import type { AsymmetricKey } from "../../../../reference/common/crypto/mod.ts";
import { parseUuid, randomUuid } from "../../../../reference/common/uuid.ts";
import { buildEnvelope, type ManifestOptions } from "../../../../reference/suit/build.ts";
import { type ComponentId, componentName } from "../../../../reference/suit/envelope.ts";
import { TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { suitEditionOf } from "../../../../reference/teep-protocol/editions.ts";
import { asksFor, judgeReply } from "../../../../reference/teep-protocol/judge.ts";
import { judgeBytes, type Judged } from "../../../../reference/teep-protocol/judge_bytes.ts";
import { type ComponentInfo, FRESHNESS, ITEMS, type Message } from "../../../../reference/teep-protocol/messages.ts";
import type { Edition } from "../../../../reference/teep-protocol/requirements.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import type { Session } from "../../../engine/mod.ts";
import { keysIn } from "../../tee/common.ts";
import { Relay } from "../../tee/relay.ts";
import { keyOf } from "../common.ts";
import type { AgentShape } from "./shape.ts";

/** How far above its first manifest's number a component is deleted. */
const DELETION_STEP = 1000;

export function outcome(reply: Message | undefined): string {
  return reply?.type === "Error" ? `Error ${reply.code}` : reply?.type ?? "no reply";
}

/** Whether it is an Error that lists the agent's freshness mechanisms, and not the nonce among them. */
function lacksNonce(reply: Message | undefined): boolean {
  return reply?.type === "Error" && reply.freshness?.includes(FRESHNESS.nonce) === false;
}

/** Assay as the TAM. */
export class Driver {
  readonly relay: Relay;
  readonly edition: Edition;
  readonly key: AsymmetricKey;
  readonly signer: AsymmetricKey;
  /** The last reply, with its wrapper. */
  last?: Judged;
  /** What could not be checked of its evidence. */
  readonly unchecked: string[] = [];

  constructor(private readonly session: Session<AgentShape>, readonly suite: number, relay?: Relay) {
    this.relay = relay ?? new Relay(session, TEEP_TYPE);
    this.edition = session.edition as Edition;
    this.key = keyOf("tam", suite, session.settings.pkiSecret);
    this.signer = keyOf("provider", suite, session.settings.pkiSecret);
  }

  queryRequest(changes: Partial<Message> = {}): Message {
    return { type: "QueryRequest", token: this.session.entropy.bytes(16), items: ITEMS.components, ...changes };
  }

  attestationRequest(changes: Partial<Message> = {}): Message {
    const challenge = this.session.entropy.bytes(32);
    return this.queryRequest({ token: undefined, challenge, items: ITEMS.attestation, ...changes });
  }

  /** Sends anything, and judges the reply by itself. */
  async sendBytes(bytes: Uint8Array): Promise<Message | undefined> {
    const { rules, settings } = this.session;
    const reply = await this.relay.ask(bytes);
    this.last = reply && judgeBytes(reply, this.edition, rules, { keys: keysIn(settings.agentKey), fromTam: false });
    return this.last?.message;
  }

  /** Sends a valid message, and judges the reply against it. */
  async send(request: Message): Promise<Message | undefined> {
    const { rules, settings: { attestationKey, agentKey, evidenceKey }, note } = this.session;
    const reply = await this.sendBytes(seal(request, this.key, this.edition));
    const keys = { signers: keysIn(attestationKey ?? agentKey), secrets: keysIn(evidenceKey) };
    for (const entry of reply ? judgeReply(request, reply, rules, keys) : []) {
      note(entry);
      this.unchecked.push(entry);
    }
    return reply;
  }

  /** A query on whose answer the test depends. No agent need have the nonce mechanism, so its own are tried next. */
  async query(request: Message = this.queryRequest()): Promise<Message> {
    const first = await this.send(request);
    const retries = asksFor(request, "attestation") && lacksNonce(first);
    const reply = retries ? await this.send({ ...request, freshness: first!.freshness }) : first;
    const message = `A valid QueryRequest got ${outcome(reply)}.`;
    if (reply?.type === "QueryResponse") return reply;
    this.session.rules.broken("teep-protocol/6.2/answer-query", true, message);
    return this.session.inconclusive(message);
  }

  update(...manifests: Uint8Array[]): Promise<Message | undefined> {
    return this.send({ type: "Update", token: this.session.entropy.bytes(16), manifests });
  }

  /** A first manifest for a component that no device has had. The component is deleted after the test. */
  newManifest(sequence: number = 10): ManifestOptions {
    const { settings, entropy, defer } = this.session;
    const manifest: ManifestOptions = {
      edition: settings.suitEdition ?? suitEditionOf(this.edition),
      component: settings.component.split("/").map((part) => part === "{uuid}" ? randomUuid(entropy) : utf8(part)),
      sequence,
      vendor: parseUuid(settings.vendorId)!,
      class: parseUuid(settings.classId)!,
      payload: settings.payload ?? entropy.bytes(48),
    };
    const removal = this.envelope({ ...manifest, sequence: sequence + DELETION_STEP, payload: undefined });
    defer(() => this.relay.ask(seal({ type: "Update", manifests: [removal] }, this.key, this.edition)));
    return manifest;
  }

  envelope(manifest: ManifestOptions): Uint8Array {
    return buildEnvelope(manifest, this.signer);
  }

  /** An installation on which the test depends. */
  async install(manifest: ManifestOptions): Promise<void> {
    const reply = await this.update(this.envelope(manifest));
    const message = `A valid manifest got ${
      outcome(reply)
    }. Check the settings vendorId, classId, component and payload.`;
    if (reply?.type === "Success") return;
    this.session.rules.broken("teep-protocol/6.2/install", true, message);
    this.session.inconclusive(message);
  }

  async listed(id: ComponentId): Promise<ComponentInfo | undefined> {
    return (await this.query()).installed?.find((entry) => componentName(entry.id) === componentName(id));
  }
}
