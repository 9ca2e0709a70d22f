/** Judges one TEEP message, or a transcript of them. */
import { hex, indexOf } from "../common/bytes.ts";
import { fieldsOf, type Item, readCbor } from "../common/cbor/mod.ts";
import { checkCose, coseField } from "../common/cose/mod.ts";
import { type Key, parseKeys } from "../common/crypto/mod.ts";
import { type Detail, Rules } from "../common/rules.ts";
import type { Checker } from "../common/schema/mod.ts";
import type { Annotation } from "../common/transcript.ts";
import {
  type Artefact,
  conclude,
  type Field,
  type Json,
  type Verification,
  type Verifier,
} from "../common/verifier.ts";
import type { SuitId } from "../suit/requirements.ts";
import { envelopeFields } from "../suit/verify.ts";
import { type Turn, turnsOf } from "../tee/sides.ts";
import { editionShown } from "./editions.ts";
import { isFromTam, judgeMessage, judgeReply, manifestFaults } from "./judge.ts";
import { type Message, readMessage, schemaOf, typeOf } from "./messages.ts";
import { type Edition, EDITIONS, requirements, type TeepId } from "./requirements.ts";
import { isBare, suiteOfSignature, unwrap, type Unwrapped } from "./wrapper.ts";

export interface Judged extends Unwrapped {
  message?: Message;
  /** Whether the signature was put to the test. */
  verified: boolean;
}

/** Judges the wrapper, the signature where there are keys, and the payload. `fromTam` is the role that sent it. */
export function judgeBytes(
  bytes: Uint8Array,
  edition: Edition,
  rules: Checker<TeepId>,
  { keys, fromTam }: { keys?: readonly Key[]; fromTam?: boolean } = {},
): Judged {
  const { cose, payload } = unwrap(bytes, edition, fromTam === undefined && isBare(bytes) ? quiet() : rules);
  const outcome = cose && keys ? checkCose(cose, keys) : undefined;
  const verified = !!outcome && outcome.status !== "unchecked";
  if (verified) rules.broken("teep-protocol/4.1.1/signature", outcome.status === "bad", { offset: cose?.seal?.offset });
  const base = payloadOffset(cose);
  const placed: Checker<TeepId> = {
    levelOf: (id) => rules.levelOf(id),
    broken: (id, condition, why) =>
      rules.broken(id, condition, () => {
        const detail = typeof why === "function" ? why() : why ?? {};
        return typeof detail === "string" || detail.offset === undefined
          ? detail
          : { ...detail, offset: detail.offset + base };
      }),
  };
  const message = payload && readMessage(payload, edition, placed);
  if (message) {
    const misplaced = fromTam !== undefined && fromTam !== isFromTam(message.type);
    rules.broken("teep-protocol/C/message", misplaced, `${fromTam ? "A TAM" : "An agent"} sends no ${message.type}.`);
    judgeMessage(message, rules);
    const { suite } = message;
    if (cose && suite) rules.broken("teep-protocol/7/selected-suite", suite !== suiteOfSignature(cose));
  }
  return { cose, payload, message, verified };
}

function payloadOffset(cose: Unwrapped["cose"]): number {
  return cose?.content ? cose.content.offset + cose.content.head : 0;
}

/** The fields of a part, with their offsets counted in the whole. */
function shifted(fields: Field[], by: number): Field[] {
  return fields.map((field) => ({
    ...field,
    offset: field.offset === undefined ? undefined : field.offset + by,
    children: field.children && shifted(field.children, by),
  }));
}

export function quiet(edition?: Edition): Rules<TeepId> {
  return new Rules(requirements, { edition });
}

function payloadItem(bytes: Uint8Array): Item | undefined {
  const { payload } = unwrap(bytes, "draft-26", quiet());
  return payload && readCbor(payload).item;
}

/** The edition that the first telling message shows. */
export function editionOf(messages: readonly Uint8Array[]): Edition | undefined {
  return messages.values().map((bytes) => editionShown(payloadItem(bytes))).find(Boolean);
}

export function annotate(bytes: Uint8Array, edition: Edition): Annotation {
  const item = payloadItem(bytes);
  const type = typeOf(item, edition);
  return { text: type ? schemaOf(edition, type).annotate(item!).text : bytes.length > 0 ? "no TEEP message" : "empty" };
}

/** What an agent breaks by installing an envelope that breaks the rule. */
const ACCEPTING: Partial<Record<SuitId, TeepId>> = {
  "suit/envelope/payload": "suit/processing/image",
  "suit/envelope/digest": "suit/processing/digest",
  "suit/envelope/signed": "suit/processing/authenticate",
  "suit/envelope/signature": "suit/processing/authenticate",
  "suit/manifest/version": "suit/processing/version",
};

interface Trust {
  keys?: Key[];
  signers?: Key[];
  signature: boolean;
}

/** Follows both sides of an exchange, and reports on those that are judged. */
class Observer {
  readonly unchecked = new Set<string>();
  readonly #issued = new Set<string>();
  readonly #spent = new Set<string>();
  /** The TAM's last message, and whether an agent must reject it. */
  #request?: { message: Message; invalid: boolean };
  #replayed = false;

  constructor(readonly rules: Rules<TeepId>, readonly edition: Edition, readonly trust: Trust) {}

  see({ bytes, fromTam, judged, path }: Omit<Turn, "fromTam"> & { fromTam?: boolean }): void {
    const found = quiet(this.edition);
    const replayed = this.#replayed;
    this.#replayed = false;
    if (bytes.length === 0 && fromTam !== undefined) return void (this.#request = undefined);
    const { keys, signature } = this.trust;
    const { message, verified } = judgeBytes(bytes, this.edition, found, { keys: judged ? keys : undefined, fromTam });
    const unchecked = signature && !verified ? ["A signature: it needs a signed message, and the key with --key."] : [];
    if (message && isFromTam(message.type)) this.#fromTam(message, found, replayed);
    else if (message) unchecked.push(...this.#fromAgent(message, found));
    if (!judged) return;
    unchecked.forEach((entry) => this.unchecked.add(entry));
    for (const { requirement, level: _, ...detail } of found.findings) {
      const placed: Detail = { ...detail, path: [path, detail.path].filter(Boolean).join(".") };
      this.rules.broken(requirement as TeepId, true, placed);
    }
  }

  #fromTam(message: Message, found: Rules<TeepId>, replayed: boolean): void {
    const invalid = found.findings.some(({ requirement, level }) =>
      level === "must" && !requirement.endsWith("/signed")
    );
    this.#request = { message, invalid };
    found.broken("teep-protocol/6.1/expire-token", replayed && message.type === "Update", "It honours a spent token.");
    for (const { message: why } of manifestFaults(message, this.trust.signers)) {
      found.broken("teep-protocol/9/verified-components", true, why);
    }
    if (!message.token) return;
    const token = hex(message.token);
    found.broken("teep-protocol/4.1.1/unique-tokens", this.#issued.has(token), `The token ${token} was used before.`);
    this.#issued.add(token);
    this.#spent.delete(token);
  }

  #fromAgent(reply: Message, found: Rules<TeepId>): string[] {
    const request = this.#request;
    this.#request = undefined;
    if (reply.token) {
      this.#replayed = this.#spent.has(hex(reply.token));
      if (!found.findings.some(({ requirement }) => requirement.includes("/4.1.1/"))) this.#spent.add(hex(reply.token));
    }
    if (!request) return [];
    if (request.invalid) return found.broken("teep-protocol/4.1.2/reject-fields", reply.type !== "Error"), [];
    for (const fault of reply.type === "Success" ? manifestFaults(request.message, this.trust.signers) : []) {
      found.broken(
        ACCEPTING[fault.requirement] ?? "teep-protocol/6.2/any-failure",
        true,
        `It reports success. ${fault.message}`,
      );
    }
    return judgeReply(request.message, reply, found);
  }
}

function messagesOf({ bytes, transcript }: Artefact): Uint8Array[] {
  return transcript ? turnsOf(transcript).map((turn) => turn.bytes).filter(({ length }) => length > 0) : [bytes];
}

function decodedOf(bytes: Uint8Array, edition: Edition): Json {
  const item = payloadItem(bytes);
  const type = typeOf(item, edition);
  return type ? schemaOf(edition, type).json(item!) : null;
}

function fieldsOfMessage(bytes: Uint8Array, edition: Edition): Field[] {
  const { cose, payload, message } = judgeBytes(bytes, edition, quiet());
  if (!payload || !message) return fieldsOf(readCbor(bytes));
  const fields = shifted(schemaOf(edition, message.type).fields(payload, message.type), payloadOffset(cose));
  const manifests = (message.manifests ?? []).map((envelope) => ({
    name: "manifest",
    children: shifted(envelopeFields(envelope), indexOf(bytes, envelope)),
  }));
  return [...cose ? [coseField(cose, fields[0])] : fields, ...manifests];
}

export const teepVerifier: Verifier = {
  kind: "teep",
  catalogue: requirements,
  editions: EDITIONS,
  verify(artefact, { edition: chosen, keys = [], signature = true, side, extra }): Verification {
    const messages = messagesOf(artefact);
    const shown = editionOf(messages);
    const edition = chosen as Edition | undefined ?? shown ?? EDITIONS[0];
    const rules = quiet(edition);
    const observer = new Observer(rules, edition, {
      signature,
      keys: signature && keys.length > 0 ? keys.flatMap((file) => parseKeys(file)) : undefined,
      signers: extra?.signer instanceof Uint8Array ? parseKeys(extra.signer) : undefined,
    });
    const turns = artefact.transcript && turnsOf(artefact.transcript, side);
    (turns ?? [{ bytes: artefact.bytes, judged: true, path: "" }]).forEach((turn) => observer.see(turn));
    if (turns?.every(({ judged, bytes }) => !judged || bytes.length === 0)) {
      observer.unchecked.add("That side sent no message.");
    }
    if (shown && shown !== edition && rules.failed) {
      rules.findings[0].message += ` Its shape suggests --edition ${shown}.`;
    }
    const decoded = messages.map((bytes) => decodedOf(bytes, edition));
    return conclude(rules, {
      kind: "teep",
      edition,
      unchecked: [...observer.unchecked],
      decoded: turns ? decoded : decoded[0],
    });
  },
  inspect(artefact, options): Field[] {
    const messages = messagesOf(artefact);
    const edition = options.edition as Edition | undefined ?? editionOf(messages) ?? EDITIONS[0];
    return messages.flatMap((bytes) => fieldsOfMessage(bytes, edition));
  },
};
