import { concat, hex, utf8 } from "../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../reference/common/cbor/mod.ts";
import { aesEcbEncrypt } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { TenancyId } from "../../../reference/fdo-multi-tenancy/requirements.ts";
import { encryptTenant, plainTenant, TenantField } from "../../../reference/fdo-multi-tenancy/tenant.ts";
import { extendVoucher, Voucher } from "../../../reference/fdo/voucher.ts";
import { TENANT_EXTRA } from "../../../reference/fdo/judge_voucher.ts";
import type { Specimen } from "../../engine/mod.ts";
import { ship } from "../fdo/common/supply.ts";

const KEY = seededRandom("tenant key").bytes(32);
const [ID, SALT] = [utf8("tenant"), utf8("salt")];

function specimen(name: string, field: TenantField | Uint8Array, breaks?: TenancyId): Specimen {
  return {
    name,
    breaks,
    make() {
      const { voucher, owner } = ship(seededRandom(name));
      const extra = new Map([[TENANT_EXTRA, field instanceof Uint8Array ? field : TenantField.encode(field)]]);
      return {
        bytes: Voucher.encode(extendVoucher(voucher, owner, owner.publicKey, { extra })),
        options: { extra: { tenantKeys: utf8(hex(KEY)) } },
      };
    },
  };
}

/** One block: the id and the salt, then `tail` for the index, the marker and the padding. */
function block(tail: number[], salt: Uint8Array = SALT): TenantField {
  return { id: aesEcbEncrypt(KEY, concat(ID, SALT, tail)), salt, keyIndex: 1 };
}

const SOUND = [1, 0xff, 1, 2, 3, 4];

export const specimens: Specimen[] = [
  specimen("a plain tenant id", plainTenant(ID)),
  specimen("an encrypted tenant id", block(SOUND)),
  specimen("an encrypted tenant id that needs no padding", encryptTenant(ID, KEY, 1, seededRandom("salt"))),
  specimen("a tenant id without its salt and index", encodeCbor([ID]), "fdo-multi-tenancy/3/format"),
  specimen("a plain tenant id with a salt", { ...plainTenant(ID), salt: SALT }, "fdo-multi-tenancy/3/plain-salt"),
  specimen(
    "a tenant id under a key that is not shared",
    { ...block(SOUND), keyIndex: 2 },
    "fdo-multi-tenancy/3/shared-keys",
  ),
  specimen(
    "a tenant id of half a block",
    { ...block(SOUND), id: new Uint8Array(8) },
    "fdo-multi-tenancy/3.1/whole-blocks",
  ),
  specimen("an encrypted tenant id with no salt", block(SOUND, new Uint8Array(0)), "fdo-multi-tenancy/3.2/random-salt"),
  specimen("a tenant id with PKCS#7 padding", block([1, 0xff, 4, 4, 4, 4]), "fdo-multi-tenancy/3.2/padding"),
  specimen("a tenant id without the ff marker", block([1, 0xfe, 1, 2, 3, 4]), "fdo-multi-tenancy/3.2/marker"),
  specimen("a tenant id with another index inside", block([2, 0xff, 1, 2, 3, 4]), "fdo-multi-tenancy/3.2/key-index"),
  specimen("a tenant id with another salt inside", block(SOUND, utf8("sale")), "fdo-multi-tenancy/3.2/salt"),
];
