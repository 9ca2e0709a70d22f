/** The shape of a report, for reading one and for the published JSON Schema. */
import { z } from "zod";
import type { Json } from "../reference/common/verifier.ts";
import { CAUSES, EVIDENCE_KINDS, type Report, REPORT_VERSION, type SuiteRun, TEST_VERDICTS } from "./model.ts";

export const PREDICATE_TYPE = "urn:assay:report:v1";

const text = z.string();
const texts = z.array(text);
const count = z.int().min(0);
const time = z.iso.datetime();
const level = z.enum(["must", "should", "may"]);
const runVerdict = z.enum(["pass", "fail", "inconclusive"]);

const exchange = z.looseObject({
  index: count,
  dir: z.enum(["to-device", "from-device"]),
  time: z.number().describe("Milliseconds since the test began."),
  hex: text.regex(/^[0-9a-f]*$/).refine(({ length }) => length % 2 === 0, "expected whole bytes"),
  length: count.optional().describe("The whole length, where hex holds only the start."),
  link: text.optional(),
  http: z.looseObject({
    method: text.optional(),
    path: text.optional(),
    status: z.number().optional(),
    headers: z.record(text, text).optional(),
  }).optional(),
  decoded: text.optional(),
  masked: z.array(z.looseObject({ offset: z.number(), length: z.number() })).optional()
    .describe("Secret bytes, which hex shows as zeros."),
});

const finding = z.looseObject({
  requirement: text,
  level,
  message: text,
  path: text.optional(),
  offset: z.number().optional(),
  length: z.number().optional(),
  expected: text.optional(),
  seen: text.optional(),
  after: count.optional().describe("The index of the last message before the finding."),
});

const attempt = z.looseObject({
  id: text,
  title: text,
  verdict: z.enum(TEST_VERDICTS),
  message: text,
  cause: z.enum(CAUSES).optional(),
  covers: texts,
  checked: texts.describe("The requirements of covers that were really put to the device."),
  findings: z.array(finding),
  notes: texts,
  transcript: z.array(exchange),
  messages: count.describe("How many messages there were, with those left out of the transcript."),
  duration: z.number().describe("Milliseconds."),
  known: text.optional().describe("The reason that a known-failures file gives."),
  during: text.optional().describe("For a rule broken in passing, the test during which it was seen."),
}).meta({ id: "attempt" });

const requirement = z.looseObject({
  id: text,
  spec: text,
  section: text,
  level,
  says: text,
  status: z.enum(["tested", "untestable", "open"]),
  reason: text.optional(),
  tests: texts,
});

export const runSchema: z.ZodType<SuiteRun> = z.looseObject({
  suite: text,
  title: text,
  role: text,
  edition: text,
  editionFrom: z.enum(["device", "profile", "default"]),
  evidence: z.looseObject({ kind: z.enum(EVIDENCE_KINDS), text }),
  target: text,
  device: z.looseObject({
    name: text,
    identity: z.record(text, text),
    simulator: z.boolean(),
    product: text.optional(),
    firmware: z.looseObject({ version: text.optional(), sha256: text.optional() }).optional(),
  }),
  profile: z.record(text, z.custom<Json>()),
  readings: z.array(z.looseObject({ name: text, value: text, about: text })),
  contradictions: texts,
  seed: text,
  command: text,
  started: time,
  finished: time,
  complete: z.boolean(),
  verdict: runVerdict,
  tests: z.array(attempt.extend({ attempts: z.array(attempt).optional().describe("Earlier results, oldest first.") })),
  requirements: z.array(requirement),
});

/** Unknown fields are kept, so that a report from a later release of the same version opens whole. */
export const reportSchema: z.ZodType<Report> = z.looseObject({
  version: z.literal(REPORT_VERSION),
  assay: z.looseObject({ version: text, suiteDigest: text }),
  started: time,
  finished: time,
  complete: z.boolean(),
  verdict: runVerdict,
  certifies: z.boolean(),
  whyNot: texts,
  lab: z.looseObject({ name: text.optional(), operator: text.optional(), reference: text.optional() }).optional(),
  plan: z.looseObject({ digest: text }).optional(),
  agent: z.looseObject({ name: text, accredited: z.boolean() }).optional(),
  runs: z.array(runSchema),
}).meta({ title: "Assay report", description: `The predicate of an in-toto statement of the type ${PREDICATE_TYPE}.` });

export function reportJsonSchema(): object {
  return z.toJSONSchema(reportSchema, { unrepresentable: "any" });
}
