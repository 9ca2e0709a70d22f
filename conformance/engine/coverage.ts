/** The state of every requirement, across all suites and verifiers. */
import type { RequirementState } from "../../reports/model.ts";
import type { Manifest } from "./manifest.ts";
import { testId } from "./suite.ts";

export interface Coverage extends RequirementState {
  roles: readonly string[];
  editions?: readonly string[];
  /** It comes from a document that the specifications lean on, and is counted apart. */
  borrowed: boolean;
  /** Suites whose role it binds, and that do not test it, though another suite or a verifier does. */
  openIn: string[];
}

/** A verifier's specimen is listed among the tests as `verify.KIND/NAME`. */
export async function coverage(manifests: readonly Manifest[]): Promise<Coverage[]> {
  const own = new Set(manifests.filter(({ borrowed }) => !borrowed).map(({ name }) => name));
  const catalogues = (await Promise.all(manifests.map((manifest) => manifest.catalogues()))).flat();
  const tests = new Map<string, string[]>();
  const openIn = new Map<string, string[]>();
  for (const manifest of manifests) {
    for (const load of Object.values(manifest.suites ?? {})) {
      const { suite } = await load();
      const covered = new Set(suite.tests.flatMap(({ covers }) => covers));
      for (const test of suite.tests) test.covers.forEach((id) => tests.getOrInsert(id, []).push(testId(suite, test)));
      for (const { id, roles } of suite.catalogue.values()) {
        if (roles.includes(suite.role) && !covered.has(id)) openIn.getOrInsert(id, []).push(suite.name);
      }
    }
    for (const [kind, { specimens }] of Object.entries(manifest.kinds ?? {})) {
      for (const { name, breaks } of await specimens()) {
        if (breaks) tests.getOrInsert(breaks, []).push(`verify.${kind}/${name}`);
      }
    }
  }
  const requirements = new Map(catalogues.flatMap((catalogue) => [...catalogue]));
  return [...requirements.values()].map(({ untestable, ...requirement }) => {
    const { id, spec } = requirement;
    const status = tests.has(id) ? "tested" : untestable ? "untestable" : "open";
    return {
      ...requirement,
      status,
      ...(status === "untestable" && { reason: untestable }),
      tests: tests.get(id) ?? [],
      borrowed: !own.has(spec),
      openIn: status === "tested" ? openIn.get(id) ?? [] : [],
    };
  });
}
