/** Reads a SUIT envelope and judges all that needs no device. */
import { hex } from "../common/bytes.ts";
import { type Item, labelOf, lookUp, readEmbedded } from "../common/cbor/mod.ts";
import { checkCose, type CoseMessage, parseCose } from "../common/cose/mod.ts";
import type { Key } from "../common/crypto/mod.ts";
import { type Checker, schemas } from "../common/schema/mod.ts";
import { CODES, type Command, Digest, matches, readSequence } from "./commands.ts";
import type { SuitEdition, SuitId } from "./requirements.ts";

export type ComponentId = Uint8Array[];
export type Phase = "resolve" | "fetch" | "install" | "validate" | "load" | "run" | "uninstall";

/** The manifest's keys. Key 9 changes its meaning, and nothing in a manifest says which is meant. */
export const KEYS: Readonly<Record<SuitEdition, Partial<Record<Phase | "text", number>>>> = {
  "suit-14": { resolve: 7, fetch: 8, install: 9, validate: 10, load: 11, run: 12, text: 13 },
  "suit-37": { validate: 7, load: 8, run: 9, resolve: 15, fetch: 16, install: 20, text: 23, uninstall: 24 },
};

const MAX_COMPONENTS = 256;
const MAX_SUIT_SIGNATURES = 16;

const s = schemas<SuitId>();
const componentId = s.list(s.bytes());

const Common = s.map({
  dependencies: s.optional(
    1,
    s.choice(s.list(s.map({ digest: s.required(1, Digest) })), s.dictionary(s.uint(), s.any())),
  ),
  components: s.optional(2, s.list(componentId).size({ min: 1, max: MAX_COMPONENTS })),
  shared: s.optional(4, s.item()),
});

const Manifest = s.map({
  version: s.required(1, s.uint()),
  sequence: s.required(2, s.uint64()),
  common: s.required(3, s.embedded(Common)),
  reference: s.optional(4, s.text()),
  id: s.optional(5, componentId),
}).rule("suit/manifest/structure");

const Wrapper = s.list(s.item()).size({ min: 1, max: 1 + MAX_SUIT_SIGNATURES });

export const Outline = s.tag(
  107,
  s.map({
    wrapper: s.required(2, s.embedded(Wrapper)),
    manifest: s.required(3, s.received(s.embedded(s.received(Manifest)))),
  }),
  { optional: true },
).rule("suit/envelope/structure").encoding({ valid: "suit/envelope/structure" });

const SignedDigest = s.embedded(Digest).rule("suit/envelope/structure");

export interface Envelope {
  edition: SuitEdition;
  sequence: bigint;
  /** The manifest's own identifier. */
  id?: ComponentId;
  components: ComponentId[];
  dependencies: Digest[];
  shared: Command[];
  phases: Partial<Record<Phase, Command[] | "severed">>;
  /** By the URI that names each. */
  payloads: Map<string, Uint8Array>;
  /** The manifest with its head, as digests cover it. */
  manifest: Uint8Array;
  signed: Uint8Array;
  signatures: CoseMessage[];
  unchecked: string[];
}

export function componentName(id: ComponentId): string {
  return id.map(hex).join("/");
}

/** Undefined where it cannot be followed. A wrong digest or version is a finding, and the envelope is still given. */
export function readEnvelope(bytes: Uint8Array, rules: Checker<SuitId>, chosen?: SuitEdition): Envelope | undefined {
  const examined = Outline.examine(bytes, rules);
  if (!examined.ok) return undefined;
  const { wrapper: [digestItem, ...blocks], manifest: { bytes: manifest, value: inner } } = examined.value;
  const map = (examined.item.type === "tag" ? examined.item.value : examined.item) as Item<"map">;
  const digest = SignedDigest.decode(digestItem, rules, { path: "wrapper" });
  if (!digest) return undefined;

  const unchecked: string[] = [];
  const differs = (expected: Digest, content: Uint8Array): boolean => {
    const same = matches(expected, content);
    if (same === undefined) unchecked.push(`Assay lacks the hash algorithm ${expected.algorithm}.`);
    return same === false;
  };
  const first = map.value.map(({ key }) => labelOf(key)).find((label) => label !== 1);
  rules.broken("suit/envelope/order", first !== 2, { offset: map.offset });
  rules.broken("suit/envelope/digest", differs(digest, manifest), { path: "wrapper", offset: digestItem.offset });
  rules.broken("suit/manifest/version", inner.value.version !== 1, { path: "manifest", offset: inner.item.offset });
  const signatures = blocks.flatMap((block) => block.type === "bytes" && parseCose(block.value) || []);
  const unsigned = blocks.length === 0 || signatures.length < blocks.length ||
    signatures.some(({ content }) => content);
  rules.broken("suit/envelope/signed", unsigned, { path: "wrapper", offset: digestItem.offset });

  const { sequence, id, common } = inner.value;
  const { components = [], dependencies: listed = [] } = common;
  const dependencies = Array.isArray(listed) ? listed.map(({ digest }) => digest) : [];
  // The later edition numbers dependencies on from the components.
  const counts = {
    components: components.length + (listed instanceof Map ? listed.size : 0),
    dependencies: dependencies.length,
  };
  const edition = chosen ?? guessEdition(inner.item);
  const context = { rules, edition, counts };
  const shared = common.shared ? readSequence(common.shared, { ...context, path: "manifest.common" }) : [];
  const phases: Envelope["phases"] = {};
  for (const [name, key] of Object.entries(KEYS[edition])) {
    const member = lookUp(inner.item, key);
    const severed = member?.type === "array" ? Digest.parse(member) : undefined;
    const body = severed ? lookUp(map, key) : member;
    const path = `manifest.${name}`;
    if (severed && body) {
      rules.broken("suit/envelope/severable", differs(severed, body.encoded), { path, offset: body.offset });
    }
    if (!member || name === "text") continue;
    const commands = body ? readSequence(body, { ...context, path }) : "severed";
    if (!commands) return undefined;
    phases[name as Phase] = commands;
  }
  return shared && {
    ...{ edition, sequence: BigInt(sequence), id, components, dependencies, shared, phases, manifest, signatures },
    ...{ payloads: payloadsOf(map), signed: digestItem.value as Uint8Array, unchecked },
  };
}

/** Draft 14 gives a payload an integer key, and files in the field a text key that is its URI. */
function payloadsOf(map: Item<"map">): Map<string, Uint8Array> {
  return new Map(map.value.flatMap(({ key, value }): [string, Uint8Array][] => {
    const label = labelOf(key);
    return value.type === "bytes" ? [[typeof label === "string" ? label : `#${label}`, value.value]] : [];
  }));
}

function guessEdition(manifest: Item): SuitEdition {
  const has = (...keys: number[]): boolean => keys.some((key) => lookUp(manifest, key));
  if (has(5, 15, 16, 20, 23, 24)) return "suit-37";
  const ninth = lookUp(manifest, 9);
  const commands = ninth?.type === "bytes" ? readEmbedded(ninth).item : undefined;
  const runs = commands?.type === "array" &&
    commands.value.some(({ value }, at) => at % 2 === 0 && value === CODES.run);
  return runs && !has(10, 11, 12, 13) ? "suit-37" : "suit-14";
}

/** Whether one of the keys has signed the envelope. Undefined where an algorithm or every key is lacking. */
export function isSigned({ signatures, signed }: Envelope, keys: readonly Key[]): boolean | undefined {
  const outcomes = signatures.map((message) =>
    !message.content && checkCose(message, keys, { detached: signed }).status
  );
  return outcomes.includes("good") || (outcomes.includes("unchecked") ? undefined : false);
}
