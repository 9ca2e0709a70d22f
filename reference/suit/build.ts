/** Makes and signs SUIT envelopes. */
import { encodeCbor, mapOf, Tagged, type Value } from "../common/cbor/mod.ts";
import { sign1 } from "../common/cose/mod.ts";
import type { Key } from "../common/crypto/mod.ts";
import { CODES, Digest, digestOf, Parameters } from "./commands.ts";
import { type ComponentId, KEYS } from "./envelope.ts";
import type { SuitEdition } from "./requirements.ts";

/** The reporting policy that asks for every record. */
export const REPORT = 15;
const PAYLOAD_URI = "#tc";

export interface ManifestOptions {
  edition: SuitEdition;
  component: ComponentId;
  sequence: number | bigint;
  vendor: Uint8Array;
  class: Uint8Array;
  /** Travels in the envelope. Without one, the manifest deletes the component. */
  payload?: Uint8Array;
  /** Further commands, after those that install. */
  then?: Value[];
}

export function buildManifest(options: ManifestOptions): Map<Value, Value> {
  const { edition, component, sequence, vendor, payload, then = [] } = options;
  const override = (parameters: Parameters): Value[] => [CODES["override parameters"], Parameters.toValue(parameters)];
  const shared = [
    ...override({ vendor, class: options.class, ...payload && { digest: digestOf(payload), size: payload.length } }),
    ...[CODES["check vendor"], REPORT, CODES["check class"], REPORT],
  ];
  const unlink = [CODES.unlink, REPORT];
  const install = payload
    ? [...override({ uri: PAYLOAD_URI }), CODES.fetch, REPORT, CODES["check image"], REPORT]
    : unlink;
  const { install: installKey, uninstall: uninstallKey } = KEYS[edition];
  return mapOf(
    [1, 1],
    [2, sequence],
    [3, encodeCbor(mapOf([2, [component]], [4, encodeCbor(shared)]))],
    [5, uninstallKey && manifestId(component)],
    [installKey, encodeCbor([...install, ...then])],
    [uninstallKey, uninstallKey && encodeCbor(unlink)],
  );
}

/** The id that `buildManifest` gives a component's manifest, in the edition that has one. */
export function manifestId(component: ComponentId): ComponentId {
  return [...component, new TextEncoder().encode("suit")];
}

/** The members of an envelope, in order. */
export function signManifest(manifest: Value, signers: readonly Key[], payload?: Uint8Array): Map<Value, Value> {
  const encoded = encodeCbor(manifest);
  const digest = Digest.encode(digestOf(encodeCbor(encoded)));
  const signatures = signers.map((key) => encodeCbor(sign1(digest, key, { detached: true })));
  return mapOf([2, encodeCbor([digest, ...signatures])], [3, encoded], [PAYLOAD_URI, payload]);
}

export function encodeEnvelope(members: Map<Value, Value>, tagged: boolean = false): Uint8Array {
  return encodeCbor(tagged ? new Tagged(107, members) : members);
}

/** An envelope that installs or deletes one component. */
export function buildEnvelope(options: ManifestOptions, signer: Key): Uint8Array {
  return encodeEnvelope(signManifest(buildManifest(options), [signer], options.payload));
}
