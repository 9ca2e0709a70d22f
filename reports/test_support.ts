/** A small report for tests, with any text in every place that a device or a user can reach. */
import { hex, utf8 } from "../reference/common/bytes.ts";
import type { Report, SuiteRun, TestResult, TestVerdict } from "./model.ts";
import { assemble, runVerdict } from "./verdict.ts";

function sampleTest(verdict: TestVerdict, index: number, text: string): TestResult {
  const requirement = `toy/${index}/rule`;
  const broken = verdict === "fail" || verdict === "warn";
  const level = verdict === "warn" ? "should" : "must";
  return {
    id: `toy.safe/topic/test-${index}`,
    title: "keeps a rule",
    verdict,
    message: verdict === "pass" ? "" : text,
    covers: [requirement],
    checked: broken || verdict === "pass" ? [requirement] : [],
    findings: broken ? [{ requirement, level, message: text, expected: "1", seen: text, path: text, after: 1 }] : [],
    notes: [text],
    transcript: [
      { index: 0, dir: "to-device", time: 0, hex: hex(utf8("HELLO")), decoded: "HELLO" },
      { index: 1, dir: "from-device", time: 1.5, hex: hex(utf8(text)), decoded: text },
    ],
    messages: 2,
    duration: 2,
  };
}

export function sampleReport(
  verdicts: readonly TestVerdict[],
  text: string = "Acme",
  more: Partial<SuiteRun> = {},
): Report {
  const tests = verdicts.map((verdict, index) => sampleTest(verdict, index, text));
  const run: SuiteRun = {
    suite: "toy.safe",
    title: "a toy safe",
    role: "safe",
    edition: "v2",
    editionFrom: "device",
    evidence: { kind: "none", text: "It is a toy." },
    target: "tcp://127.0.0.1:7000",
    device: { name: text, identity: { version: text }, simulator: false, product: text },
    profile: { setting: text },
    readings: [{ name: "addends", value: text, about: "How many numbers ADD takes." }],
    contradictions: [],
    seed: "1",
    command: "assay run toy.safe --target tcp://127.0.0.1:7000 --seed 1",
    started: "2026-01-01T00:00:00.000Z",
    finished: "2026-01-01T00:00:01.000Z",
    complete: true,
    verdict: runVerdict(tests, true),
    tests,
    requirements: tests.map(({ id, covers, findings }, index) => {
      const level = findings[0]?.level ?? "must";
      return {
        id: covers[0],
        spec: "toy",
        section: String(index),
        level,
        says: "A rule holds.",
        status: "tested",
        tests: [id],
      };
    }),
    ...more,
  };
  return assemble([run], { assay: { version: "0.1.0", suiteDigest: "sha256:0" }, complete: true, lab: { name: text } });
}

/** What a device might send to get markup, a formula or a terminal to act. */
export const HOSTILE_TEXT =
  '=cmd()|"<script>alert(1)</script><img src=x onerror=alert(1)>]]>\0\x1b[2J\x9b\u202e```\n# x;=1+1 @all [a](javascript:1) 设备';
