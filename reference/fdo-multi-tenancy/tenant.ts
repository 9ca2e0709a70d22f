/** The tenant id that a voucher entry carries in OVEExtra. */
import { bigEndian, concat, equal } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/mod.ts";
import { aesEcbDecrypt, aesEcbEncrypt } from "../common/crypto/cipher.ts";
import type { Random } from "../common/random.ts";
import { type Checker, type Infer, schemas } from "../common/schema/mod.ts";
import { requirements, type TenancyId } from "./requirements.ts";

const s = schemas(requirements);

export const TenantField = s.array({ id: s.bytes(), salt: s.bytes(), keyIndex: s.uint() })
  .rule("fdo-multi-tenancy/3/format").encoding({ valid: "fdo-multi-tenancy/3/format" });
export type TenantField = Infer<typeof TenantField>;

/** The note does not say how the key index is written in the plaintext: as CBOR, or big-endian in so many bytes. */
export type IndexForm = "cbor" | 1 | 2 | 4;

export interface TenantKeys {
  /** AES-256 keys. The first has index 1. */
  keys: readonly Uint8Array[];
  indexForm?: IndexForm;
}

export function plainTenant(id: Uint8Array): TenantField {
  return { id, salt: new Uint8Array(0), keyIndex: 0 };
}

export function encryptTenant(
  id: Uint8Array,
  key: Uint8Array,
  keyIndex: number,
  random: Random,
  indexForm: IndexForm = "cbor",
): TenantField {
  const salt = random.bytes(8);
  const text = concat(id, salt, indexBytes(keyIndex, indexForm), [0xff]);
  return { id: aesEcbEncrypt(key, concat(text, padding(-text.length & 15))), salt, keyIndex };
}

/** The tenant id. Undefined where a rule is broken; "encrypted" where no keys are given. */
export function readTenant(
  bytes: Uint8Array,
  rules: Checker<TenancyId>,
  { keys, indexForm = "cbor" }: TenantKeys = { keys: [] },
  path: string = "tenant",
): Uint8Array | "encrypted" | undefined {
  const field = TenantField.decode(bytes, rules, { path });
  if (!field) return undefined;
  const broken = (id: TenancyId, condition: boolean): boolean => rules.broken(id, condition, { path });
  const { id, salt, keyIndex } = field;
  if (keyIndex === 0) return broken("fdo-multi-tenancy/3/plain-salt", salt.length > 0) ? undefined : id;
  // Other mechanisms are allowed, so the rest is judged only for someone who holds keys of the default one.
  if (keys.length === 0) return "encrypted";
  if (broken("fdo-multi-tenancy/3/shared-keys", keyIndex > keys.length)) return undefined;
  broken("fdo-multi-tenancy/3.2/random-salt", salt.length === 0);
  let rest = aesEcbDecrypt(keys[keyIndex - 1], id) ?? new Uint8Array(0);
  if (broken("fdo-multi-tenancy/3.1/whole-blocks", rest.length === 0)) return undefined;

  const strips = (rule: TenancyId, tail: Uint8Array): boolean => {
    const cut = Math.max(0, rest.length - tail.length);
    const differs = !equal(rest.subarray(cut), tail);
    rest = rest.subarray(0, cut);
    return !broken(rule, differs);
  };
  const sound = strips("fdo-multi-tenancy/3.2/padding", padding(rest.at(-1)! < 16 ? rest.at(-1)! : 0)) &&
    strips("fdo-multi-tenancy/3.2/marker", Uint8Array.of(0xff)) &&
    strips("fdo-multi-tenancy/3.2/key-index", indexBytes(keyIndex, indexForm)) &&
    strips("fdo-multi-tenancy/3.2/salt", salt);
  return sound ? rest : undefined;
}

function padding(length: number): Uint8Array {
  return Uint8Array.from({ length }, (_, index) => index + 1);
}

function indexBytes(index: number, form: IndexForm): Uint8Array {
  return form === "cbor" ? encodeCbor(index) : bigEndian(index, form);
}
