/** The verifier of FDO messages: a transcript, a captured stream, or one plain message. */
import { fromHex } from "../common/bytes.ts";
import { parseKeys } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { readJsonObject } from "../common/input/json_file.ts";
import { Rules } from "../common/rules.ts";
import type { TranscriptEntry } from "../common/transcript.ts";
import {
  type Artefact,
  conclude,
  type Field,
  type Json,
  type Verification,
  type Verifier,
  type VerifyOptions,
} from "../common/verifier.ts";
import { judgeAddresses, judgeEcdsaInfo, judgeError, judgeHelloDevice } from "./judge.ts";
import { isEncrypted, isMessageType, type Message, MESSAGES, type MessageType, nameOf, schemaOf } from "./messages.ts";
import { EDITION, type FdoRules, requirements } from "./requirements.ts";
import { Conversation, readPairs } from "./service_info.ts";
import { type Observation, Onlooker, type SessionSecrets, wholeMessages, within } from "./conversation.ts";
import { decode } from "./types.ts";
import { readVoucherFile } from "./voucher_file.ts";
import { judgeHeader, judgeVoucher } from "./judge_voucher.ts";

/** Those whose signature or echo can be judged only within their run. */
const SIGNED: readonly number[] = [22, 32, 33, 61, 63, 64, 65];

/** Its own options are `type`, `session`, `voucher` and `trustedContext`. */
export const fdoVerifier: Verifier = {
  kind: "fdo",
  catalogue: requirements,
  editions: [EDITION],

  verify(artefact, options): Verification {
    const rules = new Rules(requirements);
    const entries = entriesOf(artefact, options);
    const { decoded, unchecked } = entries
      ? judgeEntries(entries, rules, options)
      : judgeAlone(artefact.bytes, rules, options);
    const reasons = options.signature === false ? [] : unchecked;
    if (entries && rules.checked.size === 0) {
      reasons.push("anything, since the transcript has no message from the side to be judged");
    }
    return conclude(rules, { kind: "fdo", edition: EDITION, decoded, unchecked: reasons });
  },

  inspect(artefact, options): Field[] {
    const entries = entriesOf(artefact, options);
    if (!entries) {
      const type = typeOf(artefact.bytes, options) ?? 255;
      return schemaOf(type).fields(artefact.bytes, nameOf(type));
    }
    return judgeEntries(entries, new Rules(requirements), options).observations.map((seen) => {
      const [type, bytes] = [seen.envelope.type, plainOf(seen)];
      const name = `${seen.entry.dir} ${nameOf(type)}`;
      return bytes && isMessageType(type)
        ? { name, children: schemaOf(type).fields(bytes, "body") }
        : { name, value: `${seen.envelope.body.length} bytes` };
    });
  },
};

/** A captured stream holds one direction or both, and even types are the client's. */
function entriesOf({ bytes, transcript }: Artefact, { extra }: VerifyOptions): TranscriptEntry[] | undefined {
  if (transcript) return wholeMessages(transcript);
  if (extra?.type !== undefined || bytes[0] !== 0x85 || MESSAGES[255].schema.parse(bytes)) return undefined;
  return wholeMessages([{ dir: "from-device", bytes }]);
}

function judgeEntries(
  entries: TranscriptEntry[],
  rules: FdoRules,
  options: VerifyOptions,
): { decoded: Json; unchecked: string[]; observations: Observation[] } {
  const { side = "device", extra } = options;
  const onlooker = new Onlooker(secretsOf(options), extra?.trustedContext === true);
  const others = new Rules(requirements);
  const observations = entries.map((entry, index) => {
    const judged = side === "both" || (side === "device") === (entry.dir === "from-device");
    return onlooker.observe(entry, judged ? within(rules, `messages[${index}]`) : others);
  });
  const decoded = observations.map((seen) => {
    const [type, bytes] = [seen.envelope.type, plainOf(seen)];
    const known = isMessageType(type);
    return {
      dir: seen.entry.dir,
      type,
      name: known ? MESSAGES[type].name : undefined,
      body: bytes && known ? schemaOf(type).json(bytes) : null,
    };
  });
  return { decoded, observations, unchecked: [...onlooker.unchecked] };
}

function plainOf({ envelope: { type, body }, message }: Observation): Uint8Array | undefined {
  return isEncrypted(type ?? 0) ? message && schemaOf(message.type).encode(message.body) : body;
}

function judgeAlone(
  bytes: Uint8Array,
  rules: FdoRules,
  options: VerifyOptions,
): { decoded: Json; unchecked: string[] } {
  const type = typeOf(bytes, options);
  if (type === undefined) {
    rules.broken(
      "fdo/5/order",
      true,
      "The bytes are no sound message of any type; --type says which to judge them as.",
    );
    return { decoded: null, unchecked: [] };
  }
  const body = decode(schemaOf(type), bytes, rules);
  if (body) judgeOutOfContext({ type, body } as Message, rules);
  const unchecked = SIGNED.includes(type) ? ["the signature and nonce, which need the whole run as a transcript"] : [];
  return { decoded: { type, name: MESSAGES[type].name, body: schemaOf(type).json(bytes) }, unchecked };
}

function judgeOutOfContext({ type, body }: Message, rules: FdoRules): void {
  if (type === 11) judgeHeader(body.header, rules);
  if (type === 22) judgeVoucher(body.to0d.value.voucher, rules);
  if (type === 22 || type === 33) judgeAddresses(type === 22 ? body.blob : body, rules);
  if (type === 30 || type === 31) judgeEcdsaInfo(body.sigInfo, rules);
  if (type === 60) judgeHelloDevice(body, rules);
  if (type === 61) judgeHeader(body.payload.value.header, rules);
  if (type === 68 && body.info?.some(({ key }) => key === "devmod:active")) {
    new Conversation().fromDevice(body, 0, rules);
  } else if (type === 68 || type === 69) readPairs(body.info, rules);
  if (type === 255) judgeError(body, rules);
}

/** An array of one byte string, which holds an array of six that begins with the version. */
const WRAPPED_HEADER = /^81(58..|59....)861865/;

/** Several types share a layout, and then the first is taken. AppStart and ProveToRV would also fit 11 and 64. */
function typeOf(bytes: Uint8Array, { extra }: VerifyOptions): MessageType | undefined {
  const types = Object.keys(MESSAGES).map(Number) as MessageType[];
  if (extra?.type === undefined) {
    if (WRAPPED_HEADER.test(bytes.subarray(0, 7).toHex())) return 11;
    return [64 as const, ...types].find((type) => schemaOf(type).parse(bytes));
  }
  const type = Number(extra.type);
  if (!isMessageType(type)) throw new InputError(`FDO has no message type ${extra.type}; it has ${types.join(", ")}.`);
  return type;
}

const SESSION_MEMBERS = [
  "ShSe",
  "ContextRand",
  "ownerEphemeralPrivate",
  "deviceEphemeralPrivate",
  "hmacSecret",
  "voucher",
] as const;

/** Other members are let be, since the programs that record sessions write more. */
function readSession(file: Uint8Array): Record<string, unknown> {
  const session = readJsonObject(file, "The session file");
  if (SESSION_MEMBERS.some((name) => name in session)) return session;
  throw new InputError(`The session file has none of the members ${SESSION_MEMBERS.join(", ")}.`);
}

function secretsOf({ keys = [], extra = {} }: VerifyOptions): SessionSecrets {
  const session = extra.session instanceof Uint8Array ? readSession(extra.session) : {};
  const member = (name: typeof SESSION_MEMBERS[number]): Uint8Array | undefined => {
    const text = session[name];
    if (text === undefined) return undefined;
    if (typeof text === "string" && /^([\da-f]{2})*$/i.test(text)) return fromHex(text);
    throw new InputError(`"${name}" in the session file must be pairs of hexadecimal digits.`);
  };
  const [shSe, voucher] = [member("ShSe"), extra.voucher instanceof Uint8Array ? extra.voucher : member("voucher")];
  return {
    shared: shSe && { shSe, contextRand: member("ContextRand") ?? new Uint8Array(0) },
    ownerEphemeral: member("ownerEphemeralPrivate"),
    deviceEphemeral: member("deviceEphemeralPrivate"),
    hmacSecret: member("hmacSecret"),
    voucher: voucher && readVoucherFile(voucher).voucher,
    keys: keys.flatMap((file) => parseKeys(file)),
  };
}
