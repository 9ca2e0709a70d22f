/** The rules beyond a message's grammar, which the verifier, the endpoints and the suites share. */
import { equal, fromUtf8, hex } from "../common/bytes.ts";
import { readCbor } from "../common/cbor/mod.ts";
import { parseCose } from "../common/cose/mod.ts";
import type { Key } from "../common/crypto/mod.ts";
import { Rules } from "../common/rules.ts";
import type { Checker } from "../common/schema/mod.ts";
import { parseOcsp } from "../common/x509/mod.ts";
import { verifyEat } from "../eat/mod.ts";
import { componentName, isSigned } from "../suit/envelope.ts";
import { judgeEnvelope } from "../suit/judge.ts";
import { type SuitEdition, type SuitId, suitRequirements } from "../suit/requirements.ts";
import { ERRORS, type MessageType } from "./editions.ts";
import { FRESHNESS, ITEMS, type Message, reportNonces, SUITES } from "./messages.ts";
import type { TeepId } from "./requirements.ts";

type Judge = Checker<TeepId>;

/** What RFC 5198 forbids outright. Normalization is only advised there. */
const NOT_NET_UNICODE = /^\ufeff|[\x80-\x9f]|(?<!\r)\n|\r(?![\n\0])/;

const CWT_TAG = 61;
const ERROR_CODES = [1, 2, 4, 5, 6, 9, 10, 17];

/** With no `signers`, the signature of evidence is not judged. */
export interface EvidenceKeys {
  signers?: readonly Key[];
  /** The symmetric keys that may decrypt it. */
  secrets?: readonly Key[];
}

export function isEat({ evidenceFormat }: Message): boolean {
  return evidenceFormat === undefined || evidenceFormat.startsWith("application/eat+");
}

/** A COSE_Encrypt0 or COSE_Encrypt, or the five parts of a compact JWE. */
export function isEncrypted(evidence: Uint8Array): boolean {
  const { item } = readCbor(evidence);
  const cose = item && parseCose(item.type === "tag" && item.tag === CWT_TAG ? item.value : item);
  return cose ? cose.type.startsWith("Encrypt") : fromUtf8(evidence)?.split(".").length === 5;
}

export function isFromTam(type: MessageType): boolean {
  return type === "QueryRequest" || type === "Update";
}

export function asksFor({ items = 0 }: Message, item: keyof typeof ITEMS): boolean {
  return (items & ITEMS[item]) !== 0;
}

/** What one message shows by itself. */
export function judgeMessage(message: Message, rules: Judge): void {
  if (message.type === "QueryRequest" && message.items !== undefined) judgeQuery(message, rules);
  if (message.type === "Success") {
    rules.broken("teep-protocol/4.5/net-unicode", NOT_NET_UNICODE.test(message.text ?? ""));
  }
  if (message.type === "Error") {
    const { code, suites, versions, freshness, text } = message;
    rules.broken("teep-protocol/4.6/suites", code === ERRORS.suite && !suites, "Error 5 lists no cipher suites.");
    rules.broken("teep-protocol/4.6/versions", code === ERRORS.version && !versions, "Error 4 lists no versions.");
    rules.broken(
      "teep-protocol/4.6/freshness",
      code === ERRORS.freshness && !freshness,
      "Error 3 lists no mechanisms.",
    );
    rules.broken("teep-protocol/4.6/net-unicode", NOT_NET_UNICODE.test(text ?? ""), "The text is not Net-Unicode.");
    rules.broken(
      "teep-protocol/4.6/known-code",
      code !== undefined && !ERROR_CODES.includes(code),
      `The code is ${code}.`,
    );
    rules.broken("teep-protocol/4.6/reason", [1, 2, 6].includes(code!) && !text, `Error ${code} has no text.`);
  }
  if (message.type === "QueryResponse" && message.installed) {
    const installed = new Map(message.installed.map(({ id, sequence }) => [componentName(id), sequence]));
    // A request for a newer manifest than the installed one is a request for something that is missing.
    const present = message.requested?.some(({ id, sequence }) =>
      installed.has(componentName(id)) &&
      (sequence === undefined || sequence <= (installed.get(componentName(id)) ?? -1))
    );
    rules.broken("teep-protocol/4.3/requested", !!present, "A component is both installed and requested.");
  }
}

function judgeQuery(query: Message, rules: Judge): void {
  const { token, challenge, ocsp, freshness = [FRESHNESS.nonce] } = query;
  const attests = asksFor(query, "attestation");
  const about = `The attestation bit is ${attests ? "set, and there is a" : "clear, and there is no"} token.`;
  rules.broken("teep-protocol/4.2/token", attests === !!token, about);
  rules.broken("teep-protocol/4.2/token-advised", attests === !!token, about);
  rules.broken("teep-protocol/4.2/challenge", !attests && !!challenge);
  rules.broken("teep-protocol/4.2/ocsp", !!ocsp && !parseOcsp(ocsp), "ocsp-data is no DER OCSPResponse.");
  const byNonce = freshness.every((mechanism) => mechanism === FRESHNESS.nonce);
  rules.broken("teep-protocol/8/challenge", attests && byNonce && !challenge, "There is no challenge.");
}

const TOKEN_RULES = {
  QueryResponse: "teep-protocol/4.3/token",
  Success: "teep-protocol/4.5/token",
  Error: "teep-protocol/4.6/token",
} as const;

/** An agent's reply against the valid request that it answers. Gives what could not be checked. */
export function judgeReply(request: Message, reply: Message, rules: Judge, keys: EvidenceKeys = {}): string[] {
  const { type, token } = reply;
  if (type === "QueryRequest" || type === "Update") return [];
  const [sent, seen] = [request.token, token].map((value) => value ? `the token h'${hex(value)}'` : "no token");
  rules.broken(TOKEN_RULES[type], sent !== seen, `The ${request.type} had ${sent}, and the ${type} has ${seen}.`);
  if (request.type === "Update") {
    const foreign = reportNonces(reply).some((nonce) => !request.token || !equal(nonce, request.token));
    rules.broken(`teep-protocol/${type === "Error" ? "4.6" : "4.5"}/report-nonce`, foreign);
    rules.broken("teep-protocol/6.2/install", type === "QueryResponse", "An Update got a QueryResponse.");
    return [];
  }
  rules.broken("teep-protocol/6.2/answer-query", type === "Success", "A QueryRequest got a Success.");
  if (type !== "QueryResponse") return [];
  const { versions = [0], suites = Object.values<number>(SUITES) } = request;
  const { version = 0, suite } = reply;
  const unoffered = !versions.includes(version) || (suite !== undefined && !suites.includes(suite));
  rules.broken("teep-protocol/4.3/selection", unoffered, `It selects version ${version} and suite ${suite ?? "none"}.`);
  rules.broken(
    "teep-protocol/4.6/versions",
    !versions.includes(0) && version === 0,
    "It answers with no common version.",
  );
  rules.broken("teep-protocol/4.3/evidence", asksFor(request, "attestation") && !reply.evidence);
  return judgeEvidence(reply, request.challenge, rules, keys);
}

function judgeEvidence(
  reply: Message,
  challenge: Uint8Array | undefined,
  rules: Judge,
  { signers, secrets = [] }: EvidenceKeys,
): string[] {
  const { evidence, evidenceFormat } = reply;
  if (!evidence) return [];
  if (!isEat(reply)) {
    return [`The evidence is of the format ${JSON.stringify(evidenceFormat)}, which Assay does not judge.`];
  }
  if (secrets.length === 0 && isEncrypted(evidence)) return ["The evidence is encrypted, and no key for it is given."];
  const key = [...signers ?? [], ...secrets];
  const { findings, unchecked } = verifyEat(evidence, {
    key: key.length > 0 ? key : undefined,
    signature: !!signers,
    nonce: challenge,
  });
  const musts = findings.filter(({ level }) => level === "must");
  const fault = musts.find(({ requirement }) => requirement !== "eat/9.3/expected-nonce");
  rules.broken("teep-protocol/4.3/eat", !!fault, `The evidence breaks ${fault?.requirement}: ${fault?.message}`);
  if (!fault && challenge) {
    rules.broken("teep-protocol/4.2/nonce", musts.length > 0, "The EAT's nonce is not the challenge.");
  }
  return unchecked;
}

/** For each manifest that every processor must refuse, the rule of SUIT that it breaks, and how. */
export function manifestFaults(
  { manifests = [] }: Message,
  signers?: readonly Key[],
  edition?: SuitEdition,
): { requirement: SuitId; message: string }[] {
  return manifests.flatMap((bytes, index) => {
    const found = new Rules(suitRequirements);
    const envelope = judgeEnvelope(bytes, found, edition);
    if (envelope && signers) found.broken("suit/envelope/signature", isSigned(envelope, signers) === false);
    return found.findings.slice(0, 1).map(({ requirement, message }) => (
      { requirement: requirement as SuitId, message: `Manifest ${index + 1} breaks ${requirement}: ${message}` }
    ));
  });
}
