/** Appraisal of sound claims against reference values (section 8), and its result in AR4SI's terms (8.1). */
import { equal, hex } from "../common/bytes.ts";
import { quote } from "../common/cbor/print.ts";
import type { Detail, Rules } from "../common/rules.ts";
import { readSettings, settings as s } from "../eat/settings.ts";
import { type Claims, type Component, type Lifecycle, lifecycleOf, LIFECYCLES } from "./claims.ts";
import type { Id } from "./requirements.ts";

/** A component matches when it agrees in each field that is given. */
export interface ReferenceComponent extends Partial<Omit<Component, "description">> {
  /** The token must have such a component. */
  required?: boolean;
}

/** What a deployment trusts. A list that is absent allows anything. */
export interface ReferenceValues {
  /** The version of the file's format. */
  version?: 1;
  implementationIds?: Uint8Array[];
  clientIds?: number[];
  /** Secured and non-PSA-RoT debug when absent. */
  lifecycles?: Lifecycle[];
  components?: ReferenceComponent[];
}

export type Tier = "affirming" | "warning" | "contraindicated" | "none";

const TRUSTED: readonly Lifecycle[] = ["secured", "non-psa-rot-debug"];

const bytes = s.bytes("hex");
const component = s.map({
  type: s.optional(1, s.text()),
  measurement: s.optional(2, bytes),
  version: s.optional(3, s.text()),
  signerId: s.optional(4, bytes),
  required: s.optional(5, s.bool()),
}, { closed: true })
  .where("settings", (entry) => !!(entry.measurement ?? entry.signerId), "It needs a measurement or a signerId.");

const File = s.map({
  version: s.optional(1, s.literal(1)),
  implementationIds: s.optional(2, s.list(bytes.size(32))),
  clientIds: s.optional(3, s.list(s.int())),
  lifecycles: s.optional(4, s.list(s.literal(...LIFECYCLES))),
  components: s.optional(5, s.list(component)),
}, { closed: true });

/** From JSON, with byte strings in hex. Throws an `InputError`. */
export function readReferenceValues(file: Uint8Array | string): ReferenceValues {
  return readSettings(File, file, "file of reference values");
}

export function writeReferenceValues(values: ReferenceValues): string {
  return new TextDecoder().decode(File.encode(values, "json"));
}

/** `at` gives the place of a claim. A claim that is missing or malformed has its own finding, and gets none here. */
export function appraise(
  claims: Partial<Claims>,
  reference: ReferenceValues,
  rules: Pick<Rules<Id>, "broken">,
  at: (claim: "lifecycle" | "implementationId" | "clientId" | "components", message: string) => Detail,
): void {
  const { lifecycle, implementationId, clientId } = claims;
  const state = lifecycle === undefined ? undefined : lifecycleOf(lifecycle);
  if (state) {
    const distrusted = !(reference.lifecycles ?? TRUSTED).includes(state);
    const explain = (): Detail => at("lifecycle", `The device's state is ${state}, which is not trusted.`);
    rules.broken("psa-token/4.3.1/trusted-state", distrusted, explain);
  }
  if (implementationId && reference.implementationIds) {
    const known = reference.implementationIds.some((id) => equal(id, implementationId));
    const message = `No reference value has the implementation id ${hex(implementationId)}.`;
    rules.broken("psa-token/8/reference-implementation", !known, at("implementationId", message));
  }
  if (clientId !== undefined && reference.clientIds) {
    const message = `No reference value has the client id ${clientId}.`;
    rules.broken("psa-token/8/reference-client", !reference.clientIds.includes(clientId), at("clientId", message));
  }
  if (reference.components && (claims.components || claims.noMeasurements)) {
    const faults = softwareFaults(claims.components ?? [], reference.components);
    rules.broken("psa-token/8/reference-software", false);
    for (const fault of faults) rules.broken("psa-token/8/reference-software", true, at("components", fault));
  }
}

/** How components depart from the reference values, a sentence each. */
export function softwareFaults(components: Component[], references: ReferenceComponent[]): string[] {
  if (components.length === 0) return ["The token measures no software."];
  const name = ({ type, measurement, signerId }: ReferenceComponent): string =>
    `${type === undefined ? "" : `${quote(type)} `}${hex(measurement ?? signerId!)}`;
  return [
    ...components.filter((component) => !references.some((reference) => matches(component, reference)))
      .map((component) => `No reference value matches the component ${name(component)}.`),
    ...references.filter((reference) => reference.required && !components.some((one) => matches(one, reference)))
      .map((reference) => `The required component ${name(reference)} is missing.`),
  ];
}

function matches(component: Component, { type, version, measurement, signerId }: ReferenceComponent): boolean {
  return (type === undefined || type === component.type) && (version === undefined || version === component.version) &&
    (!measurement || equal(measurement, component.measurement)) && (!signerId || equal(signerId, component.signerId));
}

/** The tier of each trustworthiness claim of table 5, for a token whose signature holds. */
export function trustworthiness(claims: Claims, reference: ReferenceValues): Record<string, Tier> {
  const tier = (good: boolean | undefined): Tier =>
    good === undefined ? "none" : good ? "affirming" : "contraindicated";
  const state = lifecycleOf(claims.lifecycle)!;
  const software = (configuration: boolean): Tier => {
    const ofKind = ({ type }: ReferenceComponent): boolean => /(-cfg|_CONFIG)$/.test(type ?? "") === configuration;
    const present = (entry: ReferenceComponent): boolean => !!claims.components?.some((one) => matches(one, entry));
    if (reference.components?.some((entry) => entry.required && ofKind(entry) && !present(entry))) return tier(false);
    const some = claims.components?.filter(ofKind) ?? [];
    const known = (one: Component): boolean => reference.components!.some((entry) => matches(one, entry));
    return tier(reference.components && some.length > 0 ? some.every(known) : undefined);
  };
  const identity = tier((reference.lifecycles ?? TRUSTED).includes(state));
  const hardware = tier(reference.implementationIds?.some((id) => equal(id, claims.implementationId)));
  const parts = [identity, hardware, software(false)];
  const derived = parts.includes("contraindicated") ? "contraindicated" : parts.includes("none") ? "none" : "affirming";
  return {
    "instance-identity": identity,
    "hardware": hardware,
    "executables": software(false),
    "configuration": software(true),
    "runtime-opaque": derived === "affirming" && state !== "secured" ? "warning" : derived,
    "storage-opaque": derived,
  };
}
