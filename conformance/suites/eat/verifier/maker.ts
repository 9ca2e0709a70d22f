import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import type { Format } from "../../../../reference/common/cbor/mod.ts";
import { generateKey, type Key } from "../../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../../reference/common/random.ts";
import { encodeClaims, makeToken, randomNonce, randomUeid, sampleClaims } from "../../../../reference/eat/attester.ts";
import type { ClaimName, Claims } from "../../../../reference/eat/claims.ts";
import { DEPENDENCIES } from "../../../../reference/eat/relations.ts";
import type { Trial } from "../common/trials.ts";

/** What the verifier's profile asks of every token. */
export interface Form {
  formats: readonly Format[];
  tags: "cwt" | "cose" | "none";
  /** The value of eat_profile. */
  profile?: string;
  required?: readonly ClaimName[];
  forbidden?: readonly (keyof Claims)[];
}

const DAY = 24 * 3600;

export interface Recipe {
  claims?: Claims;
  /** The maker's own when absent. */
  key?: Key;
  /** Keys that the verifier is given besides, or with `keys`, instead. */
  more?: Key[];
  keys?: Key[];
  /** Makes the token of its encoded claims, in place of signing them. */
  seal?(claims: Uint8Array, key: Key): Uint8Array;
}

/** Makes tokens for a verifier, each with a nonce of its own, a UEID and a key id. */
export class Maker {
  readonly key: Key;
  readonly ueid: Uint8Array;

  /** `time` is in milliseconds. */
  constructor(
    readonly random: Random,
    readonly time: number,
    readonly form: Form,
    readonly format: Format = form.formats[0],
  ) {
    this.key = this.newKey();
    this.ueid = randomUeid(random);
  }

  /** The trials in each of the verifier's formats. */
  inEach(trials: (maker: Maker) => Trial[]): Trial[] {
    return this.form.formats.flatMap((format) =>
      trials(new Maker(this.random, this.time, this.form, format))
        .map((trial) => ({ ...trial, what: `${trial.what} (${format.toUpperCase()})` }))
    );
  }

  newKey(curve: "P-256" | "P-384" | "P-521" = "P-256"): Key {
    return { ...generateKey(curve, this.random), kid: utf8(`key-${hex(this.random.bytes(4))}`) };
  }

  /** With the tags that the verifier's profile has. */
  seal(claims: Uint8Array, key: Key = this.key): Uint8Array {
    return this.retag(makeToken(claims, key, this.format));
  }

  /** From a CWT with both its tags. */
  retag(token: Uint8Array): Uint8Array {
    return this.format === "json" ? token : token.subarray({ cwt: 0, cose: 2, none: 3 }[this.form.tags]);
  }

  trial(what: string, accept: boolean, { claims, key = this.key, more = [], keys, seal }: Recipe = {}): Trial {
    const nonce = claims?.eat_nonce as Uint8Array | string | undefined ?? randomNonce(this.random, this.format);
    const all = { ...this.#usual(), eat_profile: this.form.profile, eat_nonce: nonce, ...claims };
    const encoded = encodeClaims(all, this.format);
    const token = seal ? seal(encoded, key) : this.seal(encoded, key);
    return {
      what,
      accept,
      token,
      nonce: typeof nonce === "string" ? utf8(nonce) : nonce,
      keys: keys ?? [key, ...more],
      ...accept && this.form.forbidden?.some((name) => all[name] !== undefined) && { barred: true },
    };
  }

  /** A value for each claim that the verifier's profile allows, apart from those that it may compare with its own. */
  every(): Claims {
    const now = Math.floor(this.time / 1000);
    const { eat_profile: _, aud: __, ...claims } = sampleClaims(this.random, this.format);
    const allowed: Claims = { ...claims, iat: now };
    for (const name of this.form.forbidden ?? []) allowed[name] = undefined;
    for (const [claim, needs] of DEPENDENCIES) if (allowed[needs] === undefined) allowed[claim] = undefined;
    return allowed;
  }

  /** What every token has unless its recipe says otherwise. */
  #usual(): Claims {
    const { required = [], forbidden = [] } = this.form;
    const now = Math.floor(this.time / 1000);
    const times = { iat: now, nbf: now - DAY, exp: now + DAY };
    const samples = required.length > 0
      ? { ...sampleClaims(this.random, this.format), ...times, submods: new Map([["main", new Map()]]) }
      : undefined;
    const demanded = Object.fromEntries(required.map((name) => [name, samples![name]]));
    return { ...demanded, ueid: forbidden.includes("ueid") ? undefined : this.ueid };
  }

  good(what: string = "a nonce and a UEID", claims?: Claims): Trial {
    return this.trial(what, true, { claims });
  }

  bad(what: string, claims?: Claims): Trial {
    return this.trial(what, false, { claims });
  }
}
