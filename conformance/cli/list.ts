import type { Command } from "commander";
import { describeSuite, variantsOf } from "../engine/describe.ts";
import { type Suite, testId } from "../engine/suite.ts";
import { kinds, loadSuites } from "../lookup.ts";
import { print, printJson, table } from "./terminal.ts";

export function define(command: Command): void {
  command.argument("[suite...]", "show the tests and faults of these suites").option("--json", "print JSON").action(
    list,
  );
}

async function list(names: string[], { json }: { json?: boolean }): Promise<void> {
  const suites = await loadSuites(names);
  const kindList = [...kinds].map(([name, { about }]) => ({ name, about }));
  if (json) return printJson({ suites: suites.map(describeSuite), kinds: kindList });
  if (names.length > 0) return print(...suites.flatMap(detailsOf));
  const rows = suites.map(({ name, device, tests, faults, transports, evidence }) => [
    name,
    device,
    tests.length,
    faults.length,
    transports.join(" "),
    evidence.kind,
  ]);
  print(...table([["suite", "device", "tests", "faults", "transports", "outside evidence"], ...rows]), "");
  print(...table([["kind, for verify --as", ""], ...kindList.map(({ name, about }) => [name, about])]));
}

function detailsOf(suite: Suite): string[] {
  const { name, title, device, transports, editions, evidence, tests, faults } = suite;
  const indented = (rows: string[][]): string[] => table(rows).map((line) => `  ${line}`);
  return [
    `${name}: ${title}`,
    ...indented([
      ["device", `${device}, over ${transports.join(", ")}`],
      ["editions", editions.join(", ")],
      ["simulators", variantsOf(suite).join(", ")],
      ["outside evidence", `${evidence.kind}: ${evidence.text}`],
    ]),
    "",
    "Tests",
    ...indented(tests.map((test) => [testId(suite, test), test.title + (test.destructive ? " (destructive)" : "")])),
    "",
    "Faults, for simulate --fault",
    ...indented(faults.map(({ id, about }) => [id, about])),
    "",
  ];
}
