import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { toPem } from "../../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../../reference/common/random.ts";
import { type ReferenceValues, writeReferenceValues } from "../../../../reference/psa-token/appraisal.ts";
import { type Device, makeToken, type PsaAlgorithm, sampleDevice } from "../../../../reference/psa-token/attester.ts";
import type { Claims } from "../../../../reference/psa-token/claims.ts";
import { makePki, type Pki } from "../../../../reference/psa-token/pki.ts";
import type { Edition } from "../../../../reference/psa-token/requirements.ts";
import type { Trial } from "../../eat/common/trials.ts";
import type { WrongToken } from "../wrong.ts";

/** Makes the tokens of one edition for a verifier, each with a nonce of its own. */
export class Maker {
  readonly device: Device;
  #pki?: Pki;

  constructor(readonly random: Random, readonly edition: Edition) {
    this.device = this.another();
  }

  another(alg: PsaAlgorithm = "ES256", edition: Edition = this.edition): Device {
    return sampleDevice(this.random, edition, alg);
  }

  trial(
    what: string,
    accept: boolean,
    make: WrongToken["make"],
    device: Device = this.device,
    size: number = 32,
  ): Trial {
    const nonce = this.random.bytes(size);
    const keys = [{ ...device.key, kid: utf8(hex(device.claims.instanceId)) }];
    return { what, accept, token: make(device, nonce), nonce, keys };
  }

  good(what: string = "all its claims", claims: Partial<Claims> = {}, device?: Device, size?: number): Trial {
    return this.trial(what, true, (device, nonce) => makeToken(device, { nonce, ...claims }), device, size);
  }

  bad(what: string, claims: Partial<Claims> = {}): Trial {
    return { ...this.good(what, claims), accept: false };
  }

  /** A good token, and then the wrong ones. */
  refusals(wrongs: readonly WrongToken[], device?: Device): Trial[] {
    return [this.good(undefined, {}, device), ...wrongs.map(({ what, make }) => this.trial(what, false, make, device))];
  }

  under(reference: ReferenceValues, ...trials: Trial[]): Trial[] {
    return trials.map((trial) => ({ ...trial, policy: JSON.parse(writeReferenceValues(reference)) }));
  }

  get pki(): Pki {
    return this.#pki ??= makePki(this.random);
  }

  /**
   * The verifier is given the root alone, and each CA's list, since it may accept no path without them. Without a
   * chain, the token has the right one and is good.
   */
  certified(what: string = "a good x5chain", chain?: Uint8Array[], revoked?: "leaf" | "intermediate"): Trial {
    const { root, intermediate, leaf } = this.pki;
    const device = {
      ...sampleDevice(this.random, this.edition, "ES256", leaf.key),
      chain: chain ?? leaf.ders.slice(0, 2),
    };
    const crls = [
      intermediate.crl(revoked === "leaf" ? [leaf.certificate] : []),
      root.crl(revoked === "intermediate" ? [intermediate.certificate] : []),
    ].map(({ bytes }) => toPem("X509 CRL", bytes));
    return { ...this.good(what, {}, device), accept: !chain, keys: [], anchors: [root.pem], crls };
  }
}
