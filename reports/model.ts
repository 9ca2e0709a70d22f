/** What a report holds. Fields may be added within a format version, and none is removed or changes its meaning. */
import type { Span } from "../reference/common/bytes.ts";
import type { Level } from "../reference/common/catalogue.ts";
import type { Finding } from "../reference/common/rules.ts";
import type { Direction } from "../reference/common/transcript.ts";
import type { Json } from "../reference/common/verifier.ts";
import type { HttpHead } from "../transports/link.ts";

export const REPORT_VERSION = 1;

export const TEST_VERDICTS = ["pass", "fail", "warn", "inconclusive", "skipped", "not-applicable"] as const;
export type TestVerdict = typeof TEST_VERDICTS[number];
export type RunVerdict = "pass" | "fail" | "inconclusive";

/** Why a test was inconclusive. All but an unmet precondition make the whole run inconclusive. */
export const CAUSES = ["precondition", "link", "interrupted", "assay"] as const;
export type Cause = typeof CAUSES[number];

/** One message of a test. A list of them, one to a line, is a transcript that `assay verify` reads. */
export interface Exchange {
  /** Its place among all the test's messages, some of which may be left out. */
  index: number;
  dir: Direction;
  /** Milliseconds since the test began. */
  time: number;
  hex: string;
  /** The whole length, where `hex` holds only the start. */
  length?: number;
  link?: string;
  http?: HttpHead;
  decoded?: string;
  /** Secret bytes, which `hex` shows as zeros. */
  masked?: Span[];
}

export interface TestFinding extends Finding {
  /** The index of the last message before the finding was made. */
  after?: number;
}

export interface TestResult {
  id: string;
  title: string;
  verdict: TestVerdict;
  message: string;
  cause?: Cause;
  covers: string[];
  /** The requirements of `covers` that this run of the test really put to the device. */
  checked: string[];
  findings: TestFinding[];
  notes: string[];
  transcript: Exchange[];
  /** How many messages there were, with those left out. */
  messages: number;
  /** Milliseconds. */
  duration: number;
  /** The reason that the known-failures file gives. */
  known?: string;
  /** For a rule that was broken in passing, the test during which it was seen. */
  during?: string;
  /** Earlier results of the same test, oldest first. */
  attempts?: TestResult[];
}

/** A rule for the role under test, and what this suite can say about it. */
export interface RequirementState {
  id: string;
  spec: string;
  section: string;
  level: Level;
  says: string;
  status: "tested" | "untestable" | "open";
  reason?: string;
  tests: string[];
}

export const EVIDENCE_KINDS = ["live peer", "recordings", "single layers", "none"] as const;

/** What, outside Assay, the suite has been checked against. */
export interface Evidence {
  kind: typeof EVIDENCE_KINDS[number];
  text: string;
}

export interface DeviceIdentity {
  name: string;
  /** What the device said of itself. */
  identity: Record<string, string>;
  simulator: boolean;
  /** As a certification plan gives them. */
  product?: string;
  firmware?: { version?: string; sha256?: string };
}

/** One suite against one device. */
export interface SuiteRun {
  suite: string;
  title: string;
  role: string;
  /** The edition that it was judged against, and how that was chosen. */
  edition: string;
  editionFrom: "device" | "profile" | "default";
  evidence: Evidence;
  /** Without credentials. */
  target: string;
  device: DeviceIdentity;
  /** The settings in force, with secrets left out. */
  profile: Record<string, Json>;
  /** The settings that choose a reading of unclear text. */
  readings: { name: string; value: string; about: string }[];
  /** Claims of the profile, or features that a plan requires, that the device does not bear out. */
  contradictions: string[];
  seed: string;
  /** The command that repeats this run; `--only ID` narrows it to one test. */
  command: string;
  started: string;
  finished: string;
  complete: boolean;
  verdict: RunVerdict;
  tests: TestResult[];
  requirements: RequirementState[];
}

export interface Report {
  version: typeof REPORT_VERSION;
  assay: { version: string; suiteDigest: string };
  started: string;
  finished: string;
  complete: boolean;
  verdict: RunVerdict;
  certifies: boolean;
  /** Empty exactly when it certifies. */
  whyNot: string[];
  lab?: { name?: string; operator?: string; reference?: string };
  /** Of the certification plan, so that an interrupted one is resumed only by itself. */
  plan?: { digest: string };
  /** The lab agent that ran the tests for a hosted service. Unless it is accredited, the results are self-attested. */
  agent?: { name: string; accredited: boolean };
  runs: SuiteRun[];
}
