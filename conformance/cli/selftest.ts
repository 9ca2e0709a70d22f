import type { Command } from "commander";
import { InputError } from "../../reference/common/errors.ts";
import { oneLine } from "../../reports/render/printable.ts";
import { suggestion } from "../engine/nearest.ts";
import { selftestSuite, type SuiteProof } from "../engine/selftest.ts";
import { type KindProof, selftestKind } from "../engine/specimens.ts";
import { kinds, loadSuite, manifests, suiteNames, suitesUnder } from "../lookup.ts";
import { coloured, EXIT, print, printJson, StatusLine } from "./terminal.ts";

export function define(command: Command): void {
  command.argument("[name...]", "suites, kinds of artefact or specifications; all when absent")
    .option("--seed <seed>", "try other random choices")
    .option("--json", "print JSON")
    .action(selftest);
}

function kindsUnder(name: string): string[] {
  const own = manifests.find((manifest) => manifest.name === name)?.kinds ?? {};
  return [...kinds.keys()].filter((kind) => kind === name || Object.hasOwn(own, kind));
}

async function selftest(names: string[], { json, seed }: { json?: boolean; seed?: string }): Promise<void> {
  const unknown = names.find((name) => suitesUnder(name).length + kindsUnder(name).length === 0);
  if (unknown !== undefined) {
    const valid = [...suiteNames, ...kinds.keys(), ...manifests.map(({ name }) => name)];
    throw new InputError(`There is no suite, kind or specification ${unknown}. ${suggestion(unknown, valid)}`);
  }
  const status = new StatusLine();
  const prove = async <P extends KindProof>(label: string, work: () => Promise<P>): Promise<P> => {
    status.show(label);
    const proof = await work();
    status.clear();
    const { problems, clean, caught, faults } = proof;
    if (problems.length > 0) Deno.exitCode = EXIT.fail;
    const summary = `${label}: the reference ${
      clean ? "passes" : "does not pass"
    }, ${caught} of ${faults} faults caught`;
    if (!json) {
      print(
        `${coloured(problems.length ? "fail" : "pass")} ${summary}`,
        ...problems.map((p) => `     ${oneLine(p)}`),
      );
    }
    return proof;
  };
  const suites: SuiteProof[] = [];
  for (const name of new Set(names.length > 0 ? names.flatMap(suitesUnder) : suiteNames)) {
    suites.push(await prove(name, async () => selftestSuite(await loadSuite(name), seed)));
  }
  const verifiers: KindProof[] = [];
  for (const name of new Set(names.length > 0 ? names.flatMap(kindsUnder) : kinds.keys())) {
    verifiers.push(await prove(`verify --as ${name}`, () => selftestKind(name, kinds.get(name)!)));
  }
  if (json) printJson({ suites, verifiers });
}
