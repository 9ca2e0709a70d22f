/** Detached digests (4.2.18.2) and detached EAT bundles (5). */
import { equal } from "../common/bytes.ts";
import type { Format, Item, Label } from "../common/cbor/item.ts";
import { judgeReading } from "../common/cbor/judge.ts";
import { quote } from "../common/cbor/print.ts";
import { readCbor, readEmbedded } from "../common/cbor/read.ts";
import { algorithmById, hashOf, mayBeAssigned } from "../common/cose/algorithms.ts";
import { hash, HASH_LENGTHS } from "../common/crypto/hash.ts";
import { schemas } from "../common/schema/builder.ts";
import { readJson } from "../common/schema/json.ts";
import { binary } from "./claims.ts";
import type { Id } from "./requirements.ts";
import { type Bundle, emptyToken, everyToken, heldIn, report, type Scope, step, type Token } from "./token.ts";
import type { Walker } from "./walker.ts";

const s = schemas<Id>();
const Digest = s.array({ algorithm: s.label(), digest: binary }).rule("eat/4.2.18.2/digest");
const Parts = s.array({
  main: s.item(),
  detached: s.dictionary(s.text(), s.received(binary)).size({ min: 1 }),
}).rule("eat/5/bundle");

/** The digest lengths of the hashes of RFC 9054 that Assay does not implement. */
const OTHER_HASHES = new Map(
  ([[-14, "SHA-1", 20], [-15, "SHA-256/64", 8], [-17, "SHA-512/256", 32], [-18, "SHAKE128", 32], [
    -45,
    "SHAKE256",
    64,
  ]] as const)
    .flatMap(([id, name, length]): [Label, number][] => [[id, length], [name, length]]),
);

export function readBundle(walker: Walker, item: Item, scope: Scope): Token {
  const token = emptyToken("bundle", scope, item);
  const { main, detached = new Map() } = Parts.examine(item, scope.rules, { path: scope.path }).value ?? {};
  const inside = step(scope, "main");
  if (!main || !walker.affords(inside, main)) return token;
  const sets = [...detached].map(([name, { value, item }]) => [name, { bytes: value, holder: item }] as const);
  const bundle: Bundle = { scope, detached: new Map(sets), digests: 0 };
  const inner = token.inner = walker.nested(main, { ...inside, bundle }, "eat/5/bundle");
  if (report(inside, "eat/5/main-is-no-bundle", inner.kind === "bundle", main, "The main token is a bundle.")) {
    return token;
  }
  report(inside, "eat/3/protected", inner.kind === "claims-set", main, "The main token is a bare claims set.");
  // Where the main token could not be read or decrypted, its digests are not known.
  if (!everyToken(inner).some(({ payload }) => payload)) return token;
  report(inside, "eat/5/has-digest", bundle.digests === 0, main, "The main token has no detached digest.");
  for (const [name, { holder, claimed }] of bundle.detached) {
    const message = `No digest covers the claims set ${quote(name.slice(0, 80))}.`;
    report(scope, "eat/5/digest-for-each", !claimed, holder, message);
  }
  return token;
}

/** The detached claims set may travel in another way, so a digest without one is no fault. */
export function readDigest(walker: Walker, name: string, item: Item, scope: Scope): Token {
  const token = emptyToken("digest", scope, item);
  const { bundle } = scope;
  const set = bundle?.detached.get(name);
  const repeated = set?.claimed === true;
  if (bundle) bundle.digests++;
  if (set) {
    report(scope, "eat/5/unique-names", repeated, item, "An earlier digest has the name of this detached claims set.");
    set.claimed = true;
  }
  const value = Digest.decode(item, scope.rules, { path: scope.path });
  if (!value) return token;
  const algorithm = hashOf(value.algorithm);
  const length = algorithm ? HASH_LENGTHS[algorithm] : OTHER_HASHES.get(value.algorithm);
  const known = length
    ? value.digest.length === length
    : mayBeAssigned(value.algorithm) && !algorithmById(value.algorithm);
  const fault = length ? `The digest has ${value.digest.length} bytes.` : "COSE has no hash of that name or number.";
  report(scope, "eat/4.2.18.2/digest", !known, item, fault);
  if (!set || !bundle || repeated) return token;

  const { bytes, holder } = set;
  const outer = { ...scope, rules: bundle.scope.rules };
  if (algorithm) {
    const differs = !equal(hash(algorithm, bytes), value.digest);
    token.protection = differs ? "bad" : "good";
    report(outer, "eat/4.2.18.2/digest-matches", differs, holder, "The detached claims set does not have this digest.");
  } else if (known) walker.unchecked.push(`${scope.path}: Assay does not implement the digest's hash.`);

  const format: Format = holder.format;
  const inPlace = holder.type === "bytes" && !holder.indefinite;
  const inside = inPlace ? outer : heldIn(outer, holder);
  const reading = inPlace ? readEmbedded(holder) : format === "json" ? readJson(bytes) : readCbor(bytes);
  const claims = judgeReading(reading, inside.rules, { valid: "eat/7.1/one-encoding" }, scope.path);
  if (claims) token.inner = walker.claimsSet(claims, inside);
  return token;
}
