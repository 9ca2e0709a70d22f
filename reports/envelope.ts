/** The signed file: a DSSE envelope around an in-toto statement whose predicate is the report. */
import { z } from "zod";
import { concat, fromUtf8, hex, utf8 } from "../reference/common/bytes.ts";
import { sha256 } from "../reference/common/crypto/hash.ts";
import { InputError } from "../reference/common/errors.ts";
import { decodeText } from "../reference/common/input/text.ts";
import { type Report, REPORT_VERSION } from "./model.ts";
import { PREDICATE_TYPE, reportSchema } from "./schema.ts";

export const PAYLOAD_TYPE = "application/vnd.in-toto+json";
const STATEMENT_TYPE = "https://in-toto.io/Statement/v1";

export const MAX_REPORT_BYTES: number = 500 * 1024 * 1024;

export interface Signature {
  /** The SHA-256 of the key's SubjectPublicKeyInfo, in hex. */
  keyid: string;
  /** In base64. ECDSA's is DER. */
  sig: string;
  /** The signer's certificate chain in PEM, leaf first. It proves nothing without a CA that the reader trusts. */
  cert?: string;
}

/** Without signatures it is an unsigned report, which can be signed later. */
export interface Envelope {
  payloadType: string;
  /** In base64. */
  payload: string;
  signatures: Signature[];
}

const envelopeSchema: z.ZodType<Envelope> = z.object({
  payloadType: z.literal(PAYLOAD_TYPE),
  payload: z.string(),
  signatures: z.array(z.looseObject({ keyid: z.string(), sig: z.string(), cert: z.string().optional() })).max(64),
});

export function envelop(report: Report): Envelope {
  // A statement needs a digest of each subject: the firmware's where it is known, and else that of the identity.
  const subjects = new Map(report.runs.map(({ device: { name, identity, firmware } }) => {
    const digest = firmware?.sha256 ?? hex(sha256(utf8(JSON.stringify(identity))));
    return [name + digest, { name, digest: { sha256: digest } }];
  }));
  const statement = {
    _type: STATEMENT_TYPE,
    subject: [...subjects.values()],
    predicateType: PREDICATE_TYPE,
    predicate: report,
  };
  return { payloadType: PAYLOAD_TYPE, payload: utf8(JSON.stringify(statement)).toBase64(), signatures: [] };
}

/** Only the one spelling of the bytes is taken, so no character of the file can change unnoticed. */
export function strictBase64(text: string): Uint8Array | undefined {
  try {
    const bytes = Uint8Array.fromBase64(text, { lastChunkHandling: "strict" });
    return text.length === Math.ceil(bytes.length / 3) * 4 ? bytes : undefined;
  } catch {
    return undefined;
  }
}

function payloadOf({ payload }: Envelope): Uint8Array {
  const bytes = strictBase64(payload);
  if (!bytes) throw new InputError("The report's payload is not base64; the file is damaged.");
  return bytes;
}

/** What a signature covers: DSSE's pre-authentication encoding. */
export function signedBytes(envelope: Envelope): Uint8Array {
  const { payloadType } = envelope;
  const payload = payloadOf(envelope);
  return concat(utf8(`DSSEv1 ${payloadType.length} ${payloadType} ${payload.length} `), payload);
}

/** Ties a rendering to its signed file. Adding a signature does not change it. */
export function digestOf(envelope: Envelope): string {
  return hex(sha256(payloadOf(envelope)));
}

export function writeEnvelope(envelope: Envelope): string {
  return `${JSON.stringify(envelope, null, 2)}\n`;
}

/** Throws an `InputError` unless the file is an envelope. It checks no signature. */
export function readEnvelope(file: Uint8Array): Envelope {
  const parsed = envelopeSchema.safeParse(parseJson(decodeText(file), "The file"));
  if (parsed.success) return parsed.data;
  throw new InputError(`The file is not an Assay report (report.json): ${firstIssue(parsed.error)}.`);
}

/** Throws an `InputError` unless the envelope holds a report. It checks no signature. */
export function reportIn(envelope: Envelope): Report {
  const statement = z.object({
    _type: z.literal(STATEMENT_TYPE),
    predicateType: z.string().startsWith("urn:assay:report:"),
    predicate: z.looseObject({ version: z.number() }),
  }).safeParse(parseJson(fromUtf8(payloadOf(envelope)), "The report's payload"));
  if (!statement.success) throw new InputError(`The envelope holds no Assay report: ${firstIssue(statement.error)}.`);
  const { predicate } = statement.data;
  if (predicate.version > REPORT_VERSION) {
    throw new InputError(`The report has format version ${predicate.version}, which needs a later release of Assay.`);
  }
  const report = reportSchema.safeParse(predicate);
  if (!report.success) throw new InputError(`The report is malformed: ${firstIssue(report.error)}.`);
  return report.data;
}

function parseJson(text: string | undefined, what: string): unknown {
  try {
    return JSON.parse(text ?? "");
  } catch {
    throw new InputError(`${what} is not JSON; it may be cut short, or not be report.json.`);
  }
}

function firstIssue({ issues: [{ path, message }] }: z.ZodError): string {
  return path.length > 0 ? `${path.join(".")}: ${message}` : message;
}
