import { equal } from "../../../../reference/common/bytes.ts";
import type { Value } from "../../../../reference/common/cbor/mod.ts";
import { type Key, parseKeys } from "../../../../reference/common/crypto/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import type { Token } from "../../../../reference/eat/token.ts";
import {
  type ClaimKeys,
  type Claims,
  claimsSchema,
  EXAMPLE_KEYS,
  readClaimKeys,
} from "../../../../reference/gp-entity-attestation/claims.ts";
import { endorse, type Endorsement } from "../../../../reference/gp-entity-attestation/endorse.ts";
import { beginsResponse, encodeRequest } from "../../../../reference/gp-entity-attestation/messages.ts";
import { coreOf } from "../../../../reference/gp-entity-attestation/parcel.ts";
import type { Edition } from "../../../../reference/gp-entity-attestation/editions.ts";
import { requirements } from "../../../../reference/gp-entity-attestation/requirements.ts";
import { type EapOptions, type Judged, judgeMessage } from "../../../../reference/gp-entity-attestation/judge.ts";
import type { Session } from "../../../engine/mod.ts";
import { Challenger } from "../../eat/common/challenger.ts";
import type { Attester, Settings } from "./shape.ts";

const KEY_SETTINGS = { sign: "requestSigningKey", mac: "requestMacKey", encrypt: "requestEncryptionKey" } as const;

/** A successful response whose claims can be read. */
export interface Evidence extends Judged {
  parcel: Token;
  claims: Claims;
  payload: NonNullable<Token["payload"]>;
}

const tables = new WeakMap<Uint8Array, ClaimKeys>();

export function claimKeysOf({ claimKeys }: Settings): ClaimKeys {
  return claimKeys ? tables.getOrInsertComputed(claimKeys, readClaimKeys) : EXAMPLE_KEYS;
}

export class Driver {
  readonly claimKeys: ClaimKeys;
  readonly #challenger: Challenger;

  constructor(private readonly session: Session<Attester>) {
    const { wire, settings } = session;
    this.claimKeys = claimKeysOf(settings);
    this.#challenger = new Challenger(wire, settings, beginsResponse);
  }

  /** Skips the test unless the table gives the claim a number. */
  need(name: string): void {
    if (!(name in this.claimKeys)) {
      this.session.skip(`The text gives ${name} no key, and the profile's claimKeys has none.`);
    }
  }

  keyTo(how: Endorsement["how"]): Key | undefined {
    const file = this.session.settings[KEY_SETTINGS[how]];
    return file && parseKeys(file)[0];
  }

  claimMap(claims: Claims): Value {
    return claimsSchema(this.claimKeys, this.session.edition as Edition).toValue(claims);
  }

  /** Endorsed as the profile says that ordinary requests are. */
  parcel(claims: Value): Value {
    const { settings: { requests: how }, entropy, inconclusive } = this.session;
    if (how === "unendorsed") return endorse(claims, [], entropy);
    const key = this.keyTo(how) ??
      inconclusive(`The profile sets requests to ${how}, and has no ${KEY_SETTINGS[how]}.`);
    return endorse(claims, [{ how, key }], entropy);
  }

  /** The response's bytes, or undefined after silence. */
  async exchange(request: Uint8Array): Promise<Uint8Array | undefined> {
    await this.#challenger.send(request);
    return await this.next();
  }

  next(): Promise<Uint8Array | undefined> {
    return this.#challenger.next();
  }

  judge(response: Uint8Array, more: EapOptions = {}, rules: Rules<Attester["id"]> = this.session.rules): Judged {
    const { settings: { key }, edition, clock } = this.session;
    const options = { key, claimKeys: this.claimKeys, edition: edition as Edition, time: clock.now(), attester: true };
    return judgeMessage(response, rules, { ...options, expected: "response", ...more });
  }

  async send(parcel: Value, more?: EapOptions): Promise<Judged> {
    const response = await this.exchange(encodeRequest(parcel));
    return this.judge(response ?? this.session.inconclusive("The service does not answer a request."), more);
  }

  /** Asks with a fresh nonce. The test ends unless the response is a success that can be read. */
  async attest(claims: Claims = {}, more: EapOptions = {}): Promise<Evidence> {
    const request = { eat_nonce: this.session.entropy.bytes(32), ...claims };
    return this.evidenceOf(await this.send(this.parcel(this.claimMap(request)), { request, ...more }));
  }

  evidenceOf(judged: Judged): Evidence {
    const { status, parcel } = judged;
    if (status !== 0 || !parcel) {
      return this.session.inconclusive(`A valid request gets ${status ? `the status ${status}` : "no parcel"}.`);
    }
    const { claims, payload, protection } = coreOf(parcel);
    if (payload) return { ...judged, parcel, claims, payload };
    if (protection === "not checked" && !this.session.settings.key) {
      this.session.skip("The response is encrypted; set key.");
    }
    return this.session.inconclusive("The response's claims cannot be read.");
  }

  /** The response to a request with a fresh nonce, past any that were left over. Nothing is reported. */
  async resynchronise(): Promise<Uint8Array | undefined> {
    const nonce = this.session.entropy.bytes(32);
    await this.#challenger.send(encodeRequest(this.parcel(this.claimMap({ eat_nonce: nonce }))));
    return await this.#challenger.resynchronise((response) => this.echoes(response, nonce) ?? true);
  }

  /** Whether a response has that nonce; undefined where it shows none. Nothing is reported. */
  echoes(response: Uint8Array, nonce: Uint8Array): boolean | undefined {
    const { parcel } = this.judge(response, {}, new Rules(requirements));
    const seen = parcel && coreOf(parcel).claims.eat_nonce;
    return seen instanceof Uint8Array ? equal(seen, nonce) : undefined;
  }
}
