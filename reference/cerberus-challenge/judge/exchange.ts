/** One Cerberus request and its response, as whole messages. */
import * as commands from "../messages.ts";
import { type CommandName, commandName, commandOf, ERROR_COMMAND, ErrorCode, type RequestOf } from "../messages.ts";
import { type Content, contentOf, Flag, isCerberus, isEncrypted } from "../header.ts";
import { ivOf } from "../session.ts";
import { attestation } from "./attestation.ts";
import { measurements } from "./measurements.ts";
import type { Checker, Judges, Memory, Scene } from "./memory.ts";
import { judgeError, judgeRequest, judgeResponse } from "./payloads.ts";
import { sessionAfter, sessions } from "./sessions.ts";

const NO_SESSION_KEY = "Encrypted messages were not read: give an ephemeral private key of the session with --key.";

/** Which requests a device has no ground to refuse. */
const OWED: { [N in CommandName]?: (request: RequestOf<N>, memory: Memory) => boolean } = {
  firmwareVersion: ({ area }) => area === 0,
  capabilities: ({ maxPacket, maxMessage }) => maxPacket >= 64 && maxMessage >= 1024 && maxMessage <= 4096,
  deviceId: () => true,
  deviceInformation: ({ index }) => index === 0,
  // It cannot be split, so a requester that takes only short messages may have to go without.
  exportCsr: ({ index }, { offered, capabilities }) =>
    index === 0 && (offered?.maxMessage ?? Infinity) >= (capabilities?.maxMessage ?? 0),
  certificateState: () => true,
  getDigests: ({ slot, keyExchange }) => slot === 0 && keyExchange === 0,
  getCertificate: ({ slot, number, offset, length }, { digests }) =>
    offset === 0 && length > 0 && number < (digests.get(slot)?.length ?? 0),
  challenge: ({ slot, reserved }) => slot === 0 && reserved === 0,
  resetCounter: ({ counter, port }) => counter === 0 && port === 0,
};

/** Judges the requester's message, which is a Cerberus one. */
export function judgeRequestMessage(body: Uint8Array, rules: Checker, memory: Memory): void {
  rules.broken("cerberus-challenge/6.1/reserved", (body[3] & Flag.reserved) !== 0);
  // With Rq set, it is one of the device's own commands.
  if (body[3] & Flag.rq) return;
  const secure = isEncrypted(body);
  const content = secure ? memory.session?.open(body) : contentOf(body);
  if (secure && memory.session) {
    rules.broken("cerberus-challenge/5.2.1/session-key", !content, "A request is not authentic under the session key.");
    // The same message again is a retry, and gives nothing away.
    const retry = memory.repeats("request", body);
    if (retry) memory.keptBy = undefined;
    rules.broken("cerberus-challenge/6.1.1/unique-iv", repeatsIv(body, memory) && !retry);
  }
  const name = content && commandName(content.code);
  if (!name) return;
  judgeRequest(name, content.payload, rules);
  if (name === "sessionSync") rules.broken("cerberus-challenge/6.17/encrypted", !secure);
  if (name === "challenge") {
    rules.broken("cerberus-challenge/5.1.1/order", !memory.announced);
    rules.broken("cerberus-challenge/5.1.1/fresh-rn1", memory.repeats("rn1", content.payload.subarray(2)));
  }
  if (name !== "keyExchange") return;
  rules.broken("cerberus-challenge/5.3.1/encrypted", content.payload[0] === commands.KeyType.pairing && !secure);
  if (content.payload[0] === commands.KeyType.session) {
    rules.broken("cerberus-challenge/5.2/announce", memory.announced?.keyExchange === false);
    rules.broken("cerberus-challenge/5.2.1/ephemeral", memory.repeats("host key", content.payload.subarray(2)));
  }
}

function repeatsIv(body: Uint8Array, memory: Memory, session = memory.session!): boolean {
  return memory.repeats(`iv ${session.key.toHex()}`, ivOf(body));
}

/** Judges the form of a response whose request is not known. Gives its error code, if it is ERROR in clear. */
export function judgeLoneResponse(body: Uint8Array, rules: Checker): number | undefined {
  if (rules.broken("cerberus-challenge/6.1/header", !isCerberus(body)) || isEncrypted(body)) return undefined;
  rules.broken("cerberus-challenge/6.1/reserved", (body[3] & Flag.reserved) !== 0);
  const { code, payload } = contentOf(body);
  if (code === ERROR_COMMAND) return judgeError(payload, rules).code;
  const name = commandName(code);
  if (name && !(body[3] & Flag.rq)) judgeResponse(name, payload, undefined, rules);
}

export function judgeExchange(asked: Uint8Array, answered: Uint8Array, rules: Checker, memory: Memory): void {
  if (rules.broken("cerberus-challenge/6.1/header", !isCerberus(answered))) return;
  rules.broken("cerberus-challenge/6.1/reserved", (answered[3] & (Flag.reserved | Flag.rq & ~asked[3])) !== 0);
  // A device may have commands of its own, and may overlook reserved bits.
  if (asked[3] & (Flag.rq | Flag.reserved)) return void judgeLoneResponse(answered, rules);
  const [secure, secureResponse] = [isEncrypted(asked), isEncrypted(answered)];
  const request = secure ? memory.session?.open(asked) : contentOf(asked);
  if (!request) return judgeUnreadable(asked, answered, rules, memory);
  const response = secureResponse ? decrypt(request, answered, rules, memory) : contentOf(answered);
  if (!response) return;
  const error = response.code === ERROR_COMMAND ? judgeError(response.payload, rules) : undefined;
  const served = !error || error.code === ErrorCode.none;
  const refused = !served && error.code !== ErrorCode.busy;
  judgeCommand({ request, response, secure, secureResponse, error, served, refused, rules, memory });
}

/** An encrypted request that the session's key does not open must be refused. */
function judgeUnreadable(asked: Uint8Array, answered: Uint8Array, rules: Checker, memory: Memory): void {
  const { session, formerSession, endedBy } = memory;
  const response = isEncrypted(answered) ? session?.open(answered) : contentOf(answered);
  const refused = response?.code === ERROR_COMMAND && judgeError(response.payload, rules).code !== ErrorCode.none;
  const stale = formerSession?.open(asked) ? "cerberus-challenge/5.3.1/old-key" : "cerberus-challenge/6.1.1/bad-tag";
  const rule = session ? stale : endedBy;
  if (rule) rules.broken(rule, !refused, "An encrypted request is served under a key that should be of no use.");
  else memory.unchecked.add(NO_SESSION_KEY);
  // A device may give up a session in which a message was forged.
  memory.keptBy = undefined;
}

function decrypt(request: Content, answered: Uint8Array, rules: Checker, memory: Memory): Content | undefined {
  const next = sessionAfter(request, memory);
  const session = [next, memory.session].find((session) => session?.open(answered));
  const pairing = request.code === commands.COMMANDS.keyExchange.code &&
    request.payload[0] === commands.KeyType.pairing;
  if (!session && (!memory.session || (pairing && !next))) {
    memory.unchecked.add(
      memory.session ? "The paired session was not read: give the pairing key with --key." : NO_SESSION_KEY,
    );
    return memory.session = undefined;
  }
  const response = session?.open(answered);
  if (next) rules.broken("cerberus-challenge/5.3.1/new-key", session !== next && response?.code !== ERROR_COMMAND);
  else {rules.broken(
      "cerberus-challenge/5.2.1/session-key",
      !session,
      "A response is not authentic under the session key.",
    );}
  if (session) rules.broken("cerberus-challenge/6.1.1/unique-iv", repeatsIv(answered, memory, session));
  if (session) memory.aspects.encryption = "read";
  return response;
}

function judgeCommand(scene: Scene): void {
  const { request: { code, payload }, response, error, served, refused, secure, rules, memory } = scene;
  if (code >= commands.FIRST_RESERVED_COMMAND) return void rules.broken("cerberus-challenge/6.3/reserved", served);
  const name = commandName(code);
  // Later editions, and vendors, have added commands.
  if (!name) return;
  const command = commandOf(name);
  const request = command.request.decodeExactly(payload) as never;
  if (!request) {
    const short = command.request.read(payload).missing !== undefined;
    return void rules.broken(
      "cerberus-challenge/6.5/malformed",
      short && served,
      `A ${name} that is cut short is served.`,
    );
  }
  const mayBeBare = !command.response || name === "resetConfiguration" || (name === "keyExchange" && payload[0] !== 0);
  const fits = error ? !served || mayBeBare : response.code === code && !!command.response;
  const answer = error ? commands.describeError(error) : `the command ${response.code}`;
  if (rules.broken("cerberus-challenge/6.5/response-command", !fits, `${name} is answered with ${answer}.`)) return;
  const closing = name === "keyExchange" && payload[0] === commands.KeyType.close;
  if (secure && !error && !closing) rules.broken("cerberus-challenge/6.1.1/encrypted-reply", !scene.secureResponse);
  if (OWED[name]?.(request, memory) && (!secure || (memory.keptBy && (command.type & 0x7f) === 1))) {
    const rule = secure ? "cerberus-challenge/6.2/type-1" : "cerberus-challenge/6.3/required";
    rules.broken(rule, refused, `${secure ? "An encrypted " : ""}${name} is answered with ${answer}.`);
  }
  const fields = error ? undefined : judgeResponse(name, response.payload, request, rules);
  for (const judges of [attestation, sessions, measurements] satisfies Judges[]) {
    judges[name]?.(request, fields as never, scene);
  }
}
