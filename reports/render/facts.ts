/** The labelled facts that the HTML, Markdown and PDF renderings all show. */
import type { Report, SuiteRun, TestResult } from "../model.ts";
import type { Provenance } from "./formats.ts";

export type Fact = [label: string, value: string];

export const SIMULATOR_NOTICE = "The device was a simulator. These results say nothing about any real product.";

function present(facts: [string, string | undefined | false][]): Fact[] {
  return facts.filter((fact): fact is Fact => Boolean(fact[1]));
}

export function readableTime(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
}

export function deviceFacts({ device, edition, editionFrom, target }: SuiteRun): Fact[] {
  const how = { device: "shown by the device", profile: "set by the profile", default: "assumed" }[editionFrom];
  return present([
    ["Device", device.name + (device.simulator ? " (a simulator)" : "")],
    ["Product", device.product],
    ["Firmware", device.firmware?.version],
    ["Firmware SHA-256", device.firmware?.sha256],
    ...Object.entries(device.identity).filter(([, value]) => value !== device.name)
      .map(([name, value]): Fact => [`Its ${name}`, value]),
    ["Edition", `${edition} (${how})`],
    ["Link", target],
  ]);
}

export function methodFacts({ evidence, readings, contradictions, command }: SuiteRun): Fact[] {
  return [
    ...contradictions.map((text): Fact => ["Contradiction", text]),
    ["Outside evidence", `${evidence.kind}: ${evidence.text}`],
    ...readings.map(({ name, value, about }): Fact => ["Reading", `${name} = ${value}. ${about}`]),
    ["To repeat", command],
  ];
}

export function labFacts({ lab, agent, started, finished }: Report): Fact[] {
  return present([
    ["Lab", lab?.name],
    ["Operator", lab?.operator],
    ["Reference", lab?.reference],
    [
      "Agent",
      agent && `${agent.name} (${agent.accredited ? "accredited" : "not accredited: the results are self-attested"})`,
    ],
    ["Tested", `${readableTime(started)} to ${readableTime(finished)}`],
  ]);
}

export function provenanceFacts({ assay }: Report, { digest, keyIds }: Provenance): Fact[] {
  return present([
    ["Assay", `${assay.version}, suite ${assay.suiteDigest}`],
    ["Report SHA-256", digest],
    ...keyIds.map((id): Fact => ["Signing key", id]),
    [
      "To check",
      keyIds.length === 0
        ? "The report is not signed."
        : "This rendering proves nothing. Run assay report verify report.json --key KEY, and compare the SHA-256.",
    ],
  ]);
}

/** The tests that need a look, worst first. Those that were never tried are left out. */
export function problemsOf({ tests }: SuiteRun): TestResult[] {
  return (["fail", "inconclusive", "warn"] as const).flatMap((wanted) =>
    tests.filter(({ verdict, message }) => verdict === wanted && !message.startsWith("Not tried"))
  );
}
