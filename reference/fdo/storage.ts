/** 3.4.1: a way to keep a credential on a medium that others can write, with one key that only the device has. */
import { equal } from "../common/bytes.ts";
import { aesKeyUnwrap, aesKeyWrap, hmac, sha256 } from "../common/crypto/mod.ts";
import { Credential } from "./device.ts";
import type { FdoEnvironment } from "./party.ts";

export interface Stored {
  /** The credential without its secret. */
  fields: Uint8Array;
  /** Tells damage from a change on purpose, and no more: anyone can compute it. */
  checksum: Uint8Array;
  wrappedSecret: Uint8Array;
}

export class CredentialStorage {
  constructor(private readonly key: Uint8Array, private readonly rules: FdoEnvironment["rules"]) {}

  seal(credential: Credential): Stored {
    const fields = Credential.encode({ ...credential, hmacSecret: new Uint8Array(0) });
    const wrappedSecret = aesKeyWrap(this.#wrappingKey(fields), credential.hmacSecret);
    return { fields, checksum: sha256(fields), wrappedSecret };
  }

  /** Undefined where anything was changed. */
  open({ fields, checksum, wrappedSecret }: Stored): Credential | undefined {
    if (this.rules.broken("fdo/3.4.1/tamper-evident", !equal(sha256(fields), checksum))) return undefined;
    const hmacSecret = aesKeyUnwrap(this.#wrappingKey(fields), wrappedSecret);
    const credential = hmacSecret && Credential.parse(fields);
    return credential && { ...credential, hmacSecret };
  }

  /** It depends on every field, which links the secret to them. */
  #wrappingKey(fields: Uint8Array): Uint8Array {
    const unlinked = this.rules.waived("fdo/3.4.1/secret-linked") || this.rules.waived("fdo/3.4.1/tamper-evident");
    return unlinked ? this.key : hmac("sha256", this.key, fields);
  }
}
