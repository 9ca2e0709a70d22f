/** The kind `mars`: a recorded conversation, one message, or a quote. */
import { z } from "zod";
import { splitStream } from "../../transports/framed.ts";
import { equal, fromHex, fromUtf8, hex } from "../common/bytes.ts";
import { cborFramer, fieldsOf, readCbor } from "../common/cbor/mod.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { sideOf, type Turn, turnsOf } from "../common/turns.ts";
import { type Artefact, conclude, type Verification, type Verifier, type VerifyOptions } from "../common/verifier.ts";
import { Witness } from "./conversation.ts";
import { Mars } from "./device.ts";
import { judgeCommand } from "./judge.ts";
import { COMMAND_NAMES, type CommandName, RC, readCommand, readResponse } from "./messages.ts";
import { annotator } from "./print.ts";
import { PROFILE_NAMES, profileFor, type ProfileName, PROFILES } from "./profiles.ts";
import { type Quote, verifyQuote } from "./quote.ts";
import { type Id, requirements } from "./requirements.ts";

const ABOUT = { kind: "mars", edition: "1.0" };
const KEYED = ["Derive", "Quote", "Sign", "SignatureVerify", "PublicRead"];

/** A seed file holds the bytes themselves, or hex. */
export function readSeed(file: Uint8Array): Uint8Array {
  const text = fromUtf8(file)?.trim() ?? "";
  if (file.length === 0) throw new InputError("The file with the primary seed is empty.");
  return /^([\da-f]{2}){16,}$/i.test(text) ? fromHex(text) : file;
}

/** Pieces of a stream are joined. Bare bytes are commands and responses in turn, or one of either. */
function messagesOf({ bytes, transcript }: Artefact, { side }: VerifyOptions): Turn[] {
  if (!transcript) {
    const parts = [...splitStream(bytes, cborFramer())];
    if (parts.length <= 1) {
      const seemsCommand = readCommand(bytes, {}).defects.length === 0 || !answered(bytes);
      return [{ bytes, isCommand: side === "host" || (side !== "device" && seemsCommand) }];
    }
    return parts.map(({ bytes }, index) => ({ bytes, isCommand: index % 2 === 0 }));
  }
  return turnsOf(transcript, cborFramer());
}

/** A command to which the bytes are a well-formed response. */
function answered(bytes: Uint8Array): CommandName | undefined {
  return COMMAND_NAMES.find((name) => {
    const rules = new Rules(requirements);
    readResponse(bytes, name, {}, rules);
    return !rules.failed;
  });
}

function verifyMessages(artefact: Artefact, options: VerifyOptions): Verification {
  const { side = artefact.transcript ? "device" : "both", extra = {} } = options;
  const rules = new Rules(requirements);
  const messages = messagesOf(artefact, options);
  let path = "";
  const placed = (judged: boolean): Pick<Rules<Id>, "broken"> => sideOf(rules, judged, () => path);
  const named = profileNamed(extra.marsProfile);
  const witness = new Witness(placed(side !== "host"), named && PROFILES[named].capabilities);
  const exchanges: [Uint8Array, Uint8Array, string][] = [];
  const waiting: Uint8Array[] = [];
  for (const [index, { isCommand, bytes }] of messages.entries()) {
    path = `message ${index + 1}`;
    if (isCommand) {
      judgeCommand(readCommand(bytes, witness.known), placed(side !== "device"));
      waiting.push(bytes);
      continue;
    }
    // With two commands outstanding, nothing says which one this answers.
    const sent = waiting.splice(0);
    if (sent.length === 1) exchanges.push([sent[0], bytes, path]);
    if (sent.length === 1) witness.exchange(sent[0], bytes);
    // What answers no command at all is held to the commonest form, a code and a byte string.
    else readResponse(bytes, answered(bytes) ?? "SequenceUpdate", {}, placed(side !== "host"));
  }
  const profile = named ?? profileFor(witness.known);
  const unchecked: string[] = [];
  if (
    artefact.transcript && side !== "host" && (exchanges.length === 0 || 2 * exchanges.length < messages.length - 1)
  ) {
    unchecked.push("Commands and responses do not alternate, so not every response could be matched to its command.");
  }
  if (side !== "host" && exchanges.length > 0 && exchanges.every(([, received]) => received[1] !== RC.success)) {
    unchecked.push("The device refuses every command, so nothing shows that it carries one out.");
  }
  if (side === "host" && !messages.some(({ isCommand }) => isCommand)) unchecked.push("The transcript has no command.");
  const seed = extra.primarySeed instanceof Uint8Array ? readSeed(extra.primarySeed) : undefined;
  if (seed && !profile) unchecked.push("The keys: the profile is not shown; name it with --mars-profile.");
  if (seed && profile) judgeKeys(new Mars({ profile: PROFILES[profile], seed }), exchanges, rules);
  const annotate = annotator();
  const decoded = { profile, messages: messages.map(({ bytes, isCommand }) => annotate(bytes, isCommand).text) };
  const aspects = { keys: seed && profile ? "recomputed from reset" : "not recomputed; that needs --primary-seed" };
  return conclude(rules, { ...ABOUT, decoded, aspects, unchecked });
}

/** Runs the reference beside the device, from reset. */
function judgeKeys(model: Mars, exchanges: [Uint8Array, Uint8Array, string][], rules: Rules<Id>): void {
  for (const [sent, received, path] of exchanges) {
    const { name, defects } = readCommand(sent, {});
    if (defects.length > 0 || received[1] !== RC.success) continue;
    const expected = model.execute(sent);
    if (!KEYED.includes(name!) || expected[1] !== RC.success) continue;
    const message = `${name}'s output does not follow from the seed.`;
    rules.broken("mars-library/Keys/derivation", !equal(expected, received), { message, path });
  }
}

function profileNamed(name: unknown): ProfileName | undefined {
  if (name === undefined || PROFILE_NAMES.includes(name as ProfileName)) return name as ProfileName | undefined;
  throw new InputError(`--mars-profile takes one of ${PROFILE_NAMES.join(", ")}.`);
}

const hexText = z.string().regex(/^([\da-f]{2})*$/i, "expected hex").transform(fromHex);
const registers = z.record(z.string().regex(/^([12]?\d|3[01])$/), hexText)
  .transform((values) => new Map(Object.entries(values).map(([index, value]) => [Number(index), value])));
const quoteFile = z.strictObject({
  profile: z.enum(PROFILE_NAMES),
  registers,
  nonce: hexText,
  context: hexText,
  signature: hexText,
  derivations: z.array(z.strictObject({ registers, context: hexText })).max(1000).optional(),
  debug: z.boolean().optional(),
});

function isQuote({ bytes, transcript }: Artefact): boolean {
  return !transcript && /^\s*\{\s*"/.test(fromUtf8(bytes) ?? "");
}

/** The quote, or what is wrong with the file. */
function readQuote(bytes: Uint8Array): Quote & { profile: ProfileName } | string {
  try {
    const parsed = quoteFile.safeParse(JSON.parse(fromUtf8(bytes)!));
    return parsed.data ?? `${parsed.error.issues[0].path.join(".")}: ${parsed.error.issues[0].message}`;
  } catch (error) {
    return messageOf(error);
  }
}

function describeQuote({ profile, registers, nonce, context }: Quote & { profile: string }): Record<string, string> {
  const values = [...registers].map(([index, value]) => [`register ${index}`, hex(value)]);
  return { profile, nonce: hex(nonce), context: hex(context), ...Object.fromEntries(values) };
}

function verifyQuoteFile(bytes: Uint8Array, { extra = {}, signature }: VerifyOptions): Verification {
  const rules = new Rules(requirements);
  const quote = readQuote(bytes);
  if (typeof quote === "string") {
    rules.broken("mars-library/Quote/snapshot", true, `The quote cannot be read: ${quote}`);
    return conclude(rules, { ...ABOUT, decoded: null });
  }
  const { primarySeed: seed, nonce } = extra;
  const aspects = { signature: "not checked", freshness: "not checked" };
  if (seed instanceof Uint8Array && signature !== false) {
    const good = verifyQuote(PROFILES[quote.profile], readSeed(seed), quote);
    rules.broken("mars-library/Quote/snapshot", !good, "The signature does not fit the registers, nonce and seed.");
    aspects.signature = good ? "good" : "bad";
  }
  if (typeof nonce === "string") {
    const stale = nonce.toLowerCase() !== hex(quote.nonce);
    rules.broken("mars-library/Quote/snapshot", stale, { message: "The quote is for another nonce.", path: "nonce" });
    aspects.freshness = stale ? "stale" : "fresh";
  }
  const unchecked = seed || signature === false ? [] : ["The signature: give the seed with --primary-seed FILE."];
  return conclude(rules, { ...ABOUT, decoded: describeQuote(quote), aspects, unchecked });
}

export const marsVerifier: Verifier = {
  kind: "mars",
  catalogue: requirements,
  editions: [ABOUT.edition],
  verify: (artefact, options) =>
    isQuote(artefact) ? verifyQuoteFile(artefact.bytes, options) : verifyMessages(artefact, options),
  inspect(artefact, options) {
    if (isQuote(artefact)) {
      const quote = readQuote(artefact.bytes);
      const fields = typeof quote === "string" ? { error: quote } : describeQuote(quote);
      return Object.entries(fields).map(([name, value]) => ({ name, value }));
    }
    const annotate = annotator();
    return messagesOf(artefact, options).map(({ bytes, isCommand }, _, all) => ({
      name: isCommand ? "command" : "response",
      value: annotate(bytes, isCommand).text,
      children: all.length === 1 ? fieldsOf(readCbor(bytes)) : undefined,
    }));
  },
};
