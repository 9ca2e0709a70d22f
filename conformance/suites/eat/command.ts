/** `assay corpus`: the tokens of the two suites for verifiers, as files. */
import { join } from "node:path";
import { type Command, Option } from "commander";
import { holdsIn } from "../../../reference/common/catalogue.ts";
import { InputError, messageOf } from "../../../reference/common/errors.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { appraisalJson } from "../../../reference/eat/verifier_binding.ts";
import { requirements as eatRequirements } from "../../../reference/eat/requirements.ts";
import { type Edition, EDITIONS, requirements as psaRequirements } from "../../../reference/psa-token/requirements.ts";
import { cases as psaCases } from "../psa-token/verifier/cases.ts";
import { Maker as PsaMaker } from "../psa-token/verifier/maker.ts";
import { cases as eatCases } from "./verifier/cases.ts";
import { Maker as EatMaker } from "./verifier/maker.ts";
import { slug } from "./common/edits.ts";
import type { Case } from "./common/trials.ts";

interface Options {
  out: string;
  edition: Edition;
  seed: string;
}

/** Tokens that expire, or are not yet valid, lie a long way from this time. */
const TIME = Date.UTC(2030, 0);

export function define(command: Command): void {
  command
    .argument("[family...]", "psa, eat, or by default both")
    .option("--out <dir>", "where the tokens and their index.json go", "assay-corpus")
    .addOption(new Option("--edition <edition>", "of the PSA tokens").choices(EDITIONS).default(EDITIONS[0]))
    .option("--seed <seed>", "determines the keys and the nonces", "corpus")
    .action((families: string[], options: Options) => {
      const count = writeCorpus(families.length > 0 ? families : ["psa", "eat"], options);
      console.log(`Wrote ${count} tokens, listed in ${join(options.out, "index.json")}.`);
    });
}

export function writeCorpus(families: readonly string[], { out, edition, seed }: Options): number {
  const random = seededRandom(seed);
  const entries = [...new Set(families.map((name) => name.replace(/\.verifier$/, "")))].flatMap((family) => {
    if (family === "eat") {
      return entriesOf("eat", eatCases, new EatMaker(random, TIME, { formats: ["cbor", "json"], tags: "cwt" }));
    }
    if (family !== "psa") throw new InputError(`There is no corpus of ${JSON.stringify(family)}; name psa or eat.`);
    const held = psaCases.filter(({ requirement }) => holdsIn(psaRequirements.get(requirement)!, edition));
    return entriesOf("psa", held, new PsaMaker(random, edition));
  });
  try {
    for (const { row, token } of entries) {
      Deno.mkdirSync(join(out, row.file, ".."), { recursive: true });
      Deno.writeFileSync(join(out, row.file), token);
    }
    const index = { version: 1, psaEdition: edition, seed, tokens: entries.map(({ row }) => row) };
    Deno.writeTextFileSync(join(out, "index.json"), `${JSON.stringify(index, null, 2)}\n`);
  } catch (error) {
    throw new InputError(`The corpus cannot be written to ${out}: ${messageOf(error)}`);
  }
  return entries.length;
}

function entriesOf<Maker>(
  family: string,
  cases: readonly Case<string, Maker>[],
  maker: Maker,
): { row: { file: string }; token: Uint8Array }[] {
  const levels = new Map<string, { level: string }>([...eatRequirements, ...psaRequirements]);
  return cases.flatMap(({ name, requirement, feature, trials }) =>
    trials(maker).map(({ what, accept, ...appraisal }, index) => {
      const { token } = appraisal;
      const ending = token[0] >= 0x80 ? "cbor" : /^[[{]/.test(String.fromCharCode(token[0])) ? "json" : "jwt";
      const file = `${family}/${accept ? "good" : "bad"}/${slug(name)}-${index + 1}.${ending}`;
      const { level } = levels.get(requirement)!;
      const row = { file, accept, what, requirement, level, feature, ...appraisalJson(appraisal), token: undefined };
      return { row, token };
    })
  );
}
