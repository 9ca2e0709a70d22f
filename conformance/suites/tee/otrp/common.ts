/** What the four suites of OTrP and its profile share. Tests and faults name their rules, and each dialect gets those it has. */
import { z } from "zod";
import { utf8 } from "../../../../reference/common/bytes.ts";
import {
  type AsymmetricKey,
  generateRsaKey,
  rsaTestKey,
  sameKey,
  toPem,
} from "../../../../reference/common/crypto/mod.ts";
import type { TranscriptEntry } from "../../../../reference/common/transcript.ts";
import { type Certificate, type Identity, parseCertificates } from "../../../../reference/common/x509/mod.ts";
import { type Command, type Dialect, HASH_READINGS, STEMS } from "../../../../reference/tee/otrp/model.ts";
import { annotate } from "../../../../reference/tee/otrp/print.ts";
import { type Check, idOf } from "../../../../reference/tee/otrp/rules.ts";
import {
  type Authority,
  type Holder,
  type PkiKind,
  SPARE_KEYS,
  type TestPki,
  testPki,
} from "../../../../reference/tee/pki.ts";
import type { Fault, Shape, Suite, Test } from "../../../engine/mod.ts";
import { overHttp } from "../common.ts";

export const PKI_KINDS = ["RSA-2048", "P-256"] as const;
/** The UUID of the simulators' root domain for managing the TEE. */
export const MANAGEMENT_ROOT = "a55a7000-0000-4000-8000-000000000001";

export function definitionOf(
  dialect: Dialect,
): Pick<Suite, "link" | "transports" | "timeout" | "catalogue" | "editions" | "annotator" | "evidence"> {
  return {
    ...overHttp,
    catalogue: dialect.catalogue,
    editions: [...dialect.versions.keys()],
    annotator: () => ({ bytes }: TranscriptEntry) => annotate(dialect, bytes),
    evidence: {
      kind: "single layers",
      text: "JWS, JWE and OCSP agree with jwcrypto and pyca/cryptography. No other endpoint has been met.",
    },
  };
}

function reading<const T extends readonly [string, ...string[]]>(values: T, description: string): z.ZodType<T[number]> {
  return z.enum(values).default(values[0] as never).meta({ description, reading: true }) as z.ZodType<T[number]>;
}

export const readingSettings = {
  dsihash: reading(
    ["detect", ...HASH_READINGS],
    'What dsihash covers: {"dsi":…} (wrapped), its value, or the whole plaintext.',
  ),
  taKey: reading(
    ["bare", "jwe"],
    "Whether a TA's key goes to an RSA attestation key as a bare block or as a compact JWE.",
  ),
  sdidVersion: z.union([z.literal(4), z.literal(1)]).default(4).meta({
    description: "The UUID version of a domain id.",
    reading: true,
  }),
  sdidVariant: reading(["rfc4122", "literal"], "A domain id's variant bits: 10 as in RFC 4122, or 01 as 2.4.1 has it."),
  sdidProvider: reading(
    ["decoded", "base64"],
    "Whether the spid is hashed into a domain id before or after its base64.",
  ),
  agreement: reading(
    ["beside", "header"],
    "Whether epk, apu and apv stand beside a recipient's header, as in 4.9, or in it.",
  ),
};

const ONLY_IN: Readonly<Record<string, Dialect["name"]>> = {
  ...Object.fromEntries(
    [
      "sdidVersion",
      "sdidVariant",
      "sdidProvider",
      "agreement",
      "managementRoot",
      "defaultRoot",
      "foreignTa",
      "otherTeeKey",
    ].map((
      name,
    ) => [name, "gp-otrp"]),
  ),
  https: "otrp",
  taKey: "otrp",
  taQuery: "otrp",
  teeCrls: "otrp",
};

/** The settings that mean something in the dialect. The others are then undefined, which has their default's effect. */
export function settingsFor<T extends z.ZodObject>(dialect: Dialect, all: T): T {
  return z.object(
    Object.fromEntries(Object.entries(all.shape).filter(([name]) => (ONLY_IN[name] ?? dialect.name) === dialect.name)),
  ) as T;
}

export interface Case<S extends Shape> extends Omit<Test<S>, "covers"> {
  /** A dialect has the test if it has the first of these. */
  checks: readonly Check[];
}

export function caseMaker<S extends Shape>(): (
  name: string,
  title: string,
  body: Omit<Case<S>, "name" | "title">,
) => Case<S> {
  return (name, title, body) => ({ name, title, ...body });
}

export function testsFor<S extends Shape>(dialect: Dialect, cases: readonly Case<S>[]): Test<S>[] {
  return cases.filter(({ checks }) => idOf(dialect, checks[0]))
    .map(({ checks, ...test }) => ({ ...test, covers: checks.flatMap((check) => idOf(dialect, check) ?? []) }));
}

/** A suite's shape, with each rule by its name in place of its id. */
export type ByName<Tamper> = Omit<Shape, "id" | "tamper"> & { id: Check; tamper: Tamper };

/** The faults whose rules the dialect has, under that dialect's ids. */
export function faultsFor<S extends Shape>(
  dialect: Dialect,
  faults: readonly Fault<ByName<S["tamper"]>>[],
): Fault<S>[] {
  return faults.flatMap((fault) => {
    const requirement = idOf(dialect, fault.requirement);
    return requirement ? [{ ...fault, requirement, ...!fault.tamper && { id: requirement } }] : [];
  });
}

/** The rules on the form of every signed message. */
export const FORM: readonly Check[] = [
  "signed",
  "json",
  "naming",
  "jws",
  "payload",
  "basic-profile",
  "key-size",
  "jwe",
  "encrypted",
  "key-id",
  "base64",
  "json-types",
  "version-form",
];

export const COMMANDS = Object.keys(STEMS) as Command[];

export function bothRoots(authority: Authority, kinds: readonly PkiKind[] = PKI_KINDS): Certificate[] {
  return kinds.map((kind) => testPki(kind).root(authority).certificate);
}

export function rootsFile(authority: Authority, kind: PkiKind): Uint8Array {
  return utf8(toPem("CERTIFICATE", testPki(kind).root(authority).certificate.bytes));
}

const parsedRoots = new WeakMap<Uint8Array, Certificate[]>();

export function rootsIn(file: Uint8Array | undefined): Certificate[] | undefined {
  return file && parsedRoots.getOrInsertComputed(file, parseCertificates);
}

/** The holder, with an RSA key of another size. */
export function withRsaBits(pki: TestPki, holder: Holder, bits: number): Identity {
  const { subject, extensions } = pki.identity(holder).certificate;
  const names = extensions.filter(({ oid }) => oid === "2.5.29.17");
  return pki.issuer(holder).issue(rsaTestKey(bits), { subject: subject.bytes, extensions: names });
}

/** Attestation keys for a TEE under test or a tester's. RSA ones come from a fixed stock, while that lasts. */
export function aikMaker(pki: TestPki): ((inUse: AsymmetricKey[]) => AsymmetricKey) | undefined {
  let next = 0;
  return pki.kind === "P-256" ? undefined : (inUse) => {
    for (let tries = 0; tries < SPARE_KEYS; tries++) {
      const key = pki.spareKey(next++);
      if (!inUse.some((other) => sameKey(other, key))) return key;
    }
    return generateRsaKey(2048);
  };
}
