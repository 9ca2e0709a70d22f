/** The kind `dpe`: a recorded conversation, one message, or a profile descriptor. */
import { splitStream } from "../../transports/framed.ts";
import { diagnostic, fieldsOf, type Item, readCbor } from "../common/cbor/mod.ts";
import { Rules } from "../common/rules.ts";
import { sideOf, type Turn, turnsOf } from "../common/turns.ts";
import { type Artefact, conclude, type Verification, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { annotator } from "./print.ts";
import { judgeChain } from "./certificates.ts";
import { framer } from "./client.ts";
import { asSample, ATTRIBUTES, type Attributes, readDescriptor, supports } from "./descriptor.ts";
import { type Edition, EDITION_NAMES, editionNamed, IN_PLAINTEXT } from "./editions.ts";
import { Witness } from "./conversation.ts";
import { judgeLimits, judgeSize } from "./judge.ts";
import { type Command, editionOf, readCommand, readStrict, type SessionId, UNJUDGED, unwrap } from "./messages.ts";
import { type Id, requirements } from "./requirements.ts";

const isDescriptor = ({ bytes, transcript }: Artefact): boolean => !transcript && [5, 6].includes(bytes[0] >> 5);

/** Pieces of a stream are joined. Bare bytes are commands and responses in turn; a lone success is a response. */
function messagesOf({ bytes, transcript }: Artefact, { side }: VerifyOptions, edition: Edition): Turn[] {
  if (!transcript) {
    const parts = [...splitStream(bytes, framer)];
    if (parts.length > 1) return parts.map(({ bytes }, index) => ({ bytes, isCommand: index % 2 === 0 }));
    const inner = unwrap(edition, bytes, UNJUDGED)?.message;
    const id = inner && readCommand(edition, inner, UNJUDGED)?.id;
    return [{ bytes, isCommand: side === "host" || (side !== "device" && !!id) }];
  }
  return turnsOf(transcript, framer);
}

function editionFor({ bytes, transcript }: Artefact, options: VerifyOptions): Edition {
  const first = transcript?.find(({ dir }) => dir === "from-device")?.bytes ?? bytes;
  return editionNamed(options.edition ?? editionOf(first) ?? EDITION_NAMES[0]);
}

function verifyMessages(artefact: Artefact, options: VerifyOptions): Verification {
  const edition = editionFor(artefact, options);
  const { side = artefact.transcript ? "device" : "both" } = options;
  const rules = new Rules(requirements, { edition: edition.name });
  let path = "";
  const placed = (judged: boolean): Pick<Rules<Id>, "broken"> => sideOf(rules, judged, () => path);
  const [server, client] = [placed(side !== "host"), placed(side !== "device")];
  const witness = new Witness(edition, server, client);
  const messages = messagesOf(artefact, options, edition);
  const waiting = new Map<SessionId, Command | undefined>();
  let profile: Attributes = {};
  let encrypted = 0;
  const codes: number[] = [];
  for (const [index, { isCommand, bytes }] of messages.entries()) {
    path = `message ${index + 1}`;
    const wrapped = unwrap(edition, bytes, isCommand ? client : server);
    if (wrapped && wrapped.id !== 0) encrypted++;
    // A plaintext response waits, since it may be the one that announces the limit.
    if (isCommand || wrapped?.id !== 0) judgeSize(profile, bytes.length, isCommand ? client : server);
    if (wrapped?.id !== 0) continue;
    if (isCommand) {
      // With two commands outstanding, nothing says which one a response answers.
      const command = witness.command(0, wrapped.message);
      waiting.set(0, waiting.has(0) ? undefined : command);
      continue;
    }
    const command = waiting.get(0);
    const { code, out = {} } = witness.reply(0, command, wrapped.message) ?? {};
    const { descriptor, chain } = out;
    if (command && code !== undefined) codes.push(code);
    waiting.delete(0);
    if (descriptor && edition.name === "r0.6") profile = readDescriptor(descriptor as Item, server);
    judgeSize(profile, bytes.length, server);
    judgeLimits(profile, out, server);
    const exposed = code === 0 && !!command?.name && !IN_PLAINTEXT.includes(command.name);
    const carried = `${command?.name} is carried out in plaintext.`;
    server.broken("dpe/5.7.1/encrypted-only", exposed && supports(profile, "encrypted-sessions"), carried);
    if (chain && asSample(profile, "leaf-certificate-format")) judgeChain(chain, server, { sample: true });
  }
  const unchecked = encrypted > 0 && options.signature !== false
    ? [`The content of ${encrypted} encrypted messages; --no-signature judges the rest alone.`]
    : [];
  if (artefact.transcript && !messages.some(({ isCommand }) => isCommand === (side === "host"))) {
    unchecked.push("The transcript has no message from the side that is judged.");
  }
  if (side !== "host" && encrypted === 0 && codes.length > 0 && !codes.includes(0)) {
    unchecked.push("The DPE refuses every command, so nothing shows that it carries one out.");
  }
  const annotate = annotator(edition);
  const decoded = { messages: messages.map(({ bytes, isCommand }) => annotate(bytes, isCommand).text) };
  return conclude(rules, { kind: "dpe", edition: edition.name, decoded, unchecked });
}

/** Away from GetProfile, a descriptor may be tagged. */
function untagged(bytes: Uint8Array): Uint8Array {
  const { item } = readCbor(bytes);
  return item?.type === "tag" ? bytes.subarray(item.head) : bytes;
}

export const dpeVerifier: Verifier = {
  kind: "dpe",
  catalogue: requirements,
  editions: EDITION_NAMES,
  verify(artefact, options) {
    if (!isDescriptor(artefact)) return verifyMessages(artefact, options);
    const rules = new Rules(requirements);
    const item = readStrict(untagged(artefact.bytes), rules);
    return conclude(rules, { kind: "dpe", edition: "r0.6", decoded: item ? readDescriptor(item, rules) : null });
  },
  inspect(artefact, options) {
    if (isDescriptor(artefact)) {
      return fieldsOf(readCbor(untagged(artefact.bytes)), (item) => ({
        name: "profile descriptor",
        children: (item.type === "map" ? item.value : []).map(({ key, value }) => ({
          name: ["inherits", ...ATTRIBUTES][key.type === "int" ? Number(key.value) : -1] ?? diagnostic(key),
          value: diagnostic(value),
          offset: key.offset,
          length: key.length + value.length,
        })),
      }));
    }
    const edition = editionFor(artefact, options);
    const annotate = annotator(edition);
    return messagesOf(artefact, options, edition)
      .map(({ bytes, isCommand }) => ({
        name: isCommand ? "command" : "response",
        value: annotate(bytes, isCommand).text,
      }));
  },
};
