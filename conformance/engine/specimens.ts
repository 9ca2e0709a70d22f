/** A verifier's proof of itself: valid specimens pass, and each broken one is found to break its rule. */
import { messageOf } from "../../reference/common/errors.ts";
import type { Artefact, Verifier, VerifyOptions } from "../../reference/common/verifier.ts";
import type { Kind, Specimen } from "./manifest.ts";

export interface KindProof {
  name: string;
  clean: boolean;
  faults: number;
  caught: number;
  problems: string[];
}

export async function makeSpecimen(specimen: Specimen): Promise<{ artefact: Artefact; options: VerifyOptions }> {
  const made = await specimen.make();
  if (made instanceof Uint8Array) return { artefact: { bytes: made }, options: {} };
  const { options = {}, bytes = new Uint8Array(0), ...rest } = made;
  return { artefact: { bytes, ...rest }, options };
}

export async function selftestKind(name: string, kind: Kind): Promise<KindProof> {
  const [verifier, specimens] = await Promise.all([kind.verifier(), kind.specimens()]);
  const faults = specimens.filter(({ breaks }) => breaks).length;
  const proof: KindProof = { name, clean: faults < specimens.length, faults, caught: faults, problems: [] };
  if (!proof.clean) proof.problems.push("There is no valid specimen.");
  for (const specimen of specimens) {
    const problem = await problemWith(specimen, verifier, kind).catch((error) => `throws: ${messageOf(error)}`);
    if (!problem) continue;
    proof.problems.push(`The specimen "${specimen.name}" ${problem}`);
    if (specimen.breaks) proof.caught--;
    else proof.clean = false;
  }
  return proof;
}

async function problemWith(specimen: Specimen, verifier: Verifier, kind: Kind): Promise<string | undefined> {
  const { breaks, also = [] } = specimen;
  const { artefact, options } = await makeSpecimen(specimen);
  const { verdict, findings, unchecked, decoded } = await verifier.verify(artefact, options);
  const fields = await verifier.inspect(artefact, options);
  JSON.stringify([decoded, fields, kind.resembles(artefact)]);
  const stray = findings.filter(({ requirement, level }) =>
    requirement !== breaks && !also.includes(requirement) && (level === "must" || (level === "should" && !breaks))
  );
  const listed = stray.map(({ requirement, message }) => `${requirement} (${message})`).join("; ");
  if (breaks && !findings.some(({ requirement }) => requirement === breaks)) {
    return `is not found to break ${breaks}${listed && `, only ${listed}`}.`;
  }
  if (listed) return `${breaks ? "also " : ""}breaks ${listed}.`;
  if (breaks) return undefined;
  if (verdict !== "pass") return `is ${verdict}: ${unchecked.join(" ")}`;
  return fields.length === 0 ? "is not printed by inspect." : undefined;
}
