/** The verifier of ownership vouchers. */
import { equal, hex } from "../common/bytes.ts";
import { combine } from "../common/catalogue.ts";
import { readCbor } from "../common/cbor/mod.ts";
import { describeKey, type Key, parseKeys, sameKey } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import {
  type Artefact,
  conclude,
  type Field,
  type Verification,
  type Verifier,
  type VerifyOptions,
} from "../common/verifier.ts";
import { parseCertificate, parseCertificates, x509Fields } from "../common/x509/mod.ts";
import { requirements as tenancy, type TenancyId } from "../fdo-multi-tenancy/requirements.ts";
import { type IndexForm, readTenant, type TenantKeys } from "../fdo-multi-tenancy/tenant.ts";
import { keyOf } from "./keys.ts";
import { directivesOf, stepsFor } from "./rendezvous_info.ts";
import { EDITION, type FdoId, PROTOCOL_VERSION, requirements } from "./requirements.ts";
import { decode, hmacOf } from "./types.ts";
import { ownerKeyOf, PEM_LABEL, Voucher } from "./voucher.ts";
import { privateKeysOf, voucherBlock } from "./voucher_file.ts";
import { judgeVoucher, TENANT_EXTRA, unsupported } from "./judge_voucher.ts";

const catalogue = combine(requirements, tenancy);

/** `keys` are the owner's. Its own options are `deviceCa`, `hmacSecret`, `tenantKeys` and `tenantIndex`. */
export const voucherVerifier: Verifier = {
  kind: "fdo-voucher",
  catalogue,
  editions: [EDITION],

  verify(artefact, options): Verification {
    const rules = new Rules(catalogue);
    const bytes = bytesOf(artefact);
    const label = voucherBlock(artefact.pem)?.label ?? PEM_LABEL;
    rules.broken("fdo/3.4/pem-label", label !== PEM_LABEL, `The label is ${label}.`);
    const version = versionOf(bytes);
    const voucher = rules.broken("fdo/3.4.2/version", version === 100, { message: unsupported(100), offset: 1 })
      ? undefined
      : decode(Voucher, bytes, rules);
    const aspects = voucher && judge(voucher, artefact, rules, options);
    return conclude(rules, { kind: "fdo-voucher", edition: EDITION, aspects, decoded: Voucher.json(bytes) });
  },

  inspect(artefact): Field[] {
    const bytes = bytesOf(artefact);
    const voucher = Voucher.parse(bytes);
    return [...Voucher.fields(bytes, "voucher"), ...voucher ? explain(voucher) : []];
  },
};

function bytesOf({ bytes, pem }: Artefact): Uint8Array {
  return voucherBlock(pem)?.bytes ?? bytes;
}

/** In FDO 1.0 the header comes first, unwrapped, and begins with the version. */
function versionOf(bytes: Uint8Array): unknown {
  const { item } = readCbor(bytes);
  const header = item?.type === "array" ? item.value.at(0) : undefined;
  return header?.type === "array" ? header.value.at(0)?.value : PROTOCOL_VERSION;
}

function judge(
  voucher: Voucher,
  { pem }: Artefact,
  rules: Rules<FdoId | TenancyId>,
  options: VerifyOptions,
): Record<string, string> {
  const { time = Date.now(), keys = [], extra: { deviceCa, hmacSecret } = {} } = options;
  const anchors = deviceCa instanceof Uint8Array ? parseCertificates(deviceCa) : undefined;
  judgeVoucher(voucher, rules, { time, anchors });

  const [owner, given] = [keyOf(ownerKeyOf(voucher)), [
    ...keys.flatMap((file) => parseKeys(file)),
    ...privateKeysOf(pem),
  ]];
  const foreign = given.length > 0 && !given.some((key) => owner && sameKey(key, owner));
  rules.broken("fdo/3.4.6.2/own-key", foreign, "None of the given keys is the voucher's last.");
  const { type, value } = voucher.hmac.value;
  const secret = hmacSecret instanceof Uint8Array ? symmetricKeys(hmacSecret, "HMAC secret")[0] : undefined;
  const forged = !!secret && !equal(hmacOf(type, secret, voucher.header.bytes).value, value);
  rules.broken("fdo/3.4.6.4/hmac", forged, {
    message: "The HMAC is not that of the header under this secret.",
    path: "hmac",
  });

  const tenants = voucher.entries.flatMap((entry, index) => {
    const field = entry.value.payload.value.extra?.get(TENANT_EXTRA);
    const id = field && readTenant(field, rules, tenantKeys(options), `entries[${index}].extra.3`);
    return id ? [id === "encrypted" ? id : hex(id)] : [];
  });
  const firstBroken = rules.findings.find(({ level, path }) => level === "must" && path?.startsWith("entries["));
  return {
    chain: firstBroken
      ? `breaks at entry ${/\d+/.exec(firstBroken.path!)}`
      : `no entry breaks it, of ${voucher.entries.length}`,
    owner: given.length === 0 ? "not checked" : foreign ? "another key" : "the given key",
    hmac: !secret ? "not checked" : forged ? "bad" : "good",
    device: !voucher.certificates ? "EPID, not verified" : anchors ? "checked against the given CA" : "CA not checked",
    ...tenants.length > 0 && { tenant: tenants.join(", ") },
  };
}

function tenantKeys({ extra: { tenantKeys, tenantIndex = "cbor" } = {} }: VerifyOptions): TenantKeys {
  const keys = tenantKeys instanceof Uint8Array ? symmetricKeys(tenantKeys, "tenant key") : [];
  if (keys.some(({ length }) => length !== 32)) throw new InputError("Tenant keys are AES-256 keys, of 32 bytes each.");
  const indexForm = (["cbor", 1, 2, 4] as IndexForm[]).find((form) => String(form) === tenantIndex);
  if (!indexForm) throw new InputError("The tenant index is written as cbor, or in 1, 2 or 4 bytes.");
  return { keys, indexForm };
}

/** One in any form of key file, or several in hex, a line each. */
export function symmetricKeys(file: Uint8Array, what: string): Uint8Array[] {
  const lines = new TextDecoder().decode(file).trim().split(/\s+/);
  if (lines.every((line) => /^([\da-f]{2}){16,}$/i.test(line))) return lines.map((line) => Uint8Array.fromHex(line));
  return parseKeys(file).map((key: Key) => {
    if (key.type !== "symmetric") throw new InputError(`A ${describeKey(key)} key cannot be the ${what}.`);
    return key.k;
  });
}

/** What the raw fields leave wrapped. */
function explain({ header, certificates }: Voucher): Field[] {
  const directives = directivesOf(header.value.rendezvousInfo);
  const routes = (["device", "owner"] as const).map((party) => ({
    name: `the ${party} tries`,
    value:
      stepsFor(party, directives).flatMap(({ uris, bypass }) => uris.map((uri) => bypass ? `${uri} (bypass)` : uri))
        .join(", ") || "nothing",
  }));
  const chain = (certificates ?? []).map(parseCertificate).map((certificate, index) => ({
    name: `device certificate ${index}`,
    children: certificate && x509Fields(certificate),
  }));
  return [...routes, ...chain];
}
