/** The settings with which a profile says which vouchers a server can take. */
import { z } from "zod";
import { type AsymmetricKey, isPrivate, parseKeys } from "../../../../reference/common/crypto/mod.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { Identity, parseCertificates } from "../../../../reference/common/x509/mod.ts";
import { fitsType, holderOf, KEY_KINDS, type KeyEncoding, type KeyKind } from "../../../../reference/fdo/keys.ts";
import { keyBits } from "../../../../reference/common/crypto/mod.ts";
import { fileSetting } from "../../../engine/mod.ts";
import type { Order } from "./supply.ts";

const FORMS = Object.keys(KEY_KINDS).flatMap((kind) =>
  ["X509", "X5CHAIN", "COSEKEY"].map((encoding) => `${kind}/${encoding}`)
);

export const supplySettings = {
  otherKeys: z.array(z.enum(FORMS)).default([]).describe(
    "Voucher keys beyond the base profile that it takes, such as PSS2048/X509 or P-256/COSEKEY.",
  ),
  manufacturerKeys: fileSetting("Private keys of a manufacturer that it trusts, where it takes no others' vouchers.", {
    secret: true,
  }),
  deviceCa: fileSetting("The certificate and private key of a device CA that it trusts, in one PEM file.", {
    secret: true,
  }),
};

export interface SupplySettings {
  otherKeys: string[];
  manufacturerKeys?: Uint8Array;
  deviceCa?: Uint8Array;
}

export function otherOrders({ otherKeys }: SupplySettings): Order[] {
  return otherKeys.map((form) => form.split("/")).map(([keys, encoding]) => ({
    keys: keys as KeyKind,
    encoding: encoding as KeyEncoding,
  }));
}

export const claimsOtherKeys = ({ settings }: { settings: SupplySettings }): true | string =>
  settings.otherKeys.length > 0 || "The profile claims no keys beyond the base profile.";

/** The key in a file that is of the order's kind. */
export function keyFor({ keys = "P-256" }: Order, file: Uint8Array): AsymmetricKey | undefined {
  const { type, key: kind } = KEY_KINDS[keys];
  return parseKeys(file).find((key): key is AsymmetricKey =>
    key.type !== "symmetric" && fitsType(key, type) && (key.type !== "rsa" || kind === `RSA-${keyBits(key)}`)
  );
}

/** The order, with the keys that the server trusts. `skip` is told what the profile lacks. */
export function trusted(
  order: Order,
  { manufacturerKeys, deviceCa }: SupplySettings,
  skip: (reason: string) => never,
): Order {
  const { keys = "P-256", encoding = "X509" } = order;
  try {
    const key = manufacturerKeys && keyFor(order, manufacturerKeys);
    if (manufacturerKeys && !(key && isPrivate(key))) skip(`manufacturerKeys has no private ${keys} key.`);
    const caKey = deviceCa &&
      (parseKeys(deviceCa).find(isPrivate) as AsymmetricKey ?? skip("deviceCa has no private key."));
    return {
      manufacturer: key && holderOf(key, { type: KEY_KINDS[keys].type, encoding }),
      deviceCa: caKey && new Identity(caKey, parseCertificates(deviceCa)),
      ...order,
    };
  } catch (error) {
    if (error instanceof InputError) skip(`manufacturerKeys or deviceCa cannot be used: ${error.message}`);
    throw error;
  }
}
