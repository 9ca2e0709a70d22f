/** Certificates, requests and revocation lists for `inspect` and for JSON output. */
import { hex } from "../bytes.ts";
import { describeKey } from "../crypto/key.ts";
import type { Field, Json } from "../verifier.ts";
import type { Certificate, Crl, Csr } from "./certificate.ts";
import { ifWellFormed } from "./der.ts";
import { type Extension, EXTENSION_OIDS, readStandard } from "./extensions.ts";
import { describeAlgorithm } from "./signed.ts";

/** Says what a profile's own extension holds. Undefined leaves it in hex. */
export type ExtensionPrinter = (extension: Extension) => string | undefined;

export function x509Fields(object: Certificate | Csr | Crl, printer?: ExtensionPrinter): Field[] {
  const extensions = object.extensions.map((extension) => ({
    name: extensionName(extension),
    value: printer?.(extension) ?? extensionText(extension),
    offset: extension.offset,
    length: extension.value.length,
  }));
  return [
    ...Object.entries(summary(object)).map(([name, value]) => ({ name, value })),
    ...extensions.length > 0 ? [{ name: "extensions", children: extensions }] : [],
  ];
}

export function x509Json(object: Certificate | Csr | Crl, printer?: ExtensionPrinter): Json {
  const extensions = object.extensions.map((extension) => ({
    oid: extension.oid,
    critical: extension.critical ?? false,
    value: printer?.(extension) ?? extensionText(extension),
  }));
  return { ...summary(object), extensions };
}

function summary(object: Certificate | Csr | Crl): Record<string, string> {
  const date = (time: number): string => new Date(time).toISOString().replace(".000", "");
  return {
    ..."subject" in object &&
      { subject: object.subject.text, key: object.key ? describeKey(object.key) : "of an unknown kind" },
    ..."issuer" in object && { issuer: object.issuer.text },
    ..."serial" in object && {
      version: String(object.version),
      serial: object.serial.toString(16),
      notBefore: date(object.notBefore),
      notAfter: date(object.notAfter),
    },
    ..."revoked" in object && {
      thisUpdate: date(object.thisUpdate),
      nextUpdate: object.nextUpdate === undefined ? "none" : date(object.nextUpdate),
      revoked: object.revoked.map(({ serial }) => serial.toString(16)).join(", ") || "none",
    },
    signature: describeAlgorithm(object.algorithm),
  };
}

function extensionName({ oid, critical }: Extension): string {
  const name = Object.entries(EXTENSION_OIDS).find(([, known]) => known === oid)?.[0] ?? oid;
  return critical ? `${name} (critical)` : name;
}

function extensionText(extension: Extension): string {
  const decoded = Object.values(ifWellFormed(() => readStandard([extension], () => {})) ?? {}).find(Boolean);
  if (decoded === undefined) return hex(extension.value);
  if (decoded instanceof Uint8Array) return hex(decoded);
  if (Array.isArray(decoded)) return decoded.join(", ");
  return !decoded.ca ? "not a CA" : decoded.pathLength === undefined ? "CA" : `CA, path length ${decoded.pathLength}`;
}
