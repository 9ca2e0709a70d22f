/** Whether the software components (4.4.1) are true, which takes the vendor's word on what was loaded. */
import { equal } from "../../../../reference/common/bytes.ts";
import { hash, HASH_LENGTHS, type HashName } from "../../../../reference/common/crypto/hash.ts";
import { readReferenceValues, softwareFaults } from "../../../../reference/psa-token/appraisal.ts";
import type { Component } from "../../../../reference/psa-token/claims.ts";
import type { Context } from "../../../engine/mod.ts";
import { type Attester, test } from "./shape.ts";

const HASHES = Object.keys(HASH_LENGTHS) as HashName[];

async function componentsOf({ attester, notApplicable, inconclusive }: Context<Attester>): Promise<Component[]> {
  const { claims } = await attester.token();
  if (claims.noMeasurements) notApplicable("The device measures no software.");
  return claims.components ?? inconclusive("The token's components are not sound.");
}

/** Without a description the hash is taken for one that Assay has. */
function namesKnownHash({ description }: Component): boolean {
  const plain = (name: string): string => name.toLowerCase().replaceAll("-", "");
  return description === undefined || HASHES.some((name) => plain(name) === plain(description));
}

export const tests = [
  test("software/as-loaded", "lists the software of the reference values, and no other", {
    covers: ["psa-token/4.4.1/as-loaded"],
    async run(context) {
      const { settings: { reference }, expect, skip, inconclusive } = context;
      const components = await componentsOf(context);
      const loaded = (reference && readReferenceValues(reference).components) ??
        skip("The profile does not say what software is loaded; set reference to a file with components.");
      const faults = softwareFaults(components, loaded);
      expect("psa-token/4.4.1/as-loaded", faults, "the departures from the reference values").toBe([]);
      if (!loaded.some(({ required }) => required)) {
        inconclusive("No reference value is marked required, so a component that is left out would not show.");
      }
    },
  }),

  test("software/true-hash", "gives each component the hash of its image", {
    covers: ["psa-token/4.4.1.2/true-hash"],
    hooks: ["image"],
    async run(context) {
      const { hook, expect, inconclusive } = context;
      for (const [index, component] of (await componentsOf(context)).entries()) {
        const image = await hook("image", { index: String(index), type: component.type ?? "" });
        if (image.length === 0) inconclusive(`The hook "image" printed nothing for component ${index}.`);
        const isDigest = (measurement: Uint8Array): boolean =>
          HASHES.some((name) => HASH_LENGTHS[name] === measurement.length && equal(hash(name, image), measurement));
        if (!isDigest(component.measurement) && !namesKnownHash(component)) {
          inconclusive(`Assay does not implement the hash of component ${index}.`);
        }
        expect("psa-token/4.4.1.2/true-hash", component.measurement, `the measurement of component ${index}`)
          .toSatisfy(isDigest, "a SHA-2, SHA-3 or SM3 digest of its image");
      }
    },
  }),
];
