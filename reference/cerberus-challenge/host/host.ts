/** A requester that authenticates devices: a BMC, a data centre's agent, or a platform RoT toward its components. */
import { FramedLink } from "../../../transports/framed.ts";
import type { Link } from "../../../transports/link.ts";
import { equal, hex } from "../../common/bytes.ts";
import type { Clock } from "../../common/clock.ts";
import { type Key, sha256 } from "../../common/crypto/mod.ts";
import type { Environment } from "../../common/endpoint.ts";
import { Rules } from "../../common/rules.ts";
import { type Certificate, type Crl, parseCertificate, validatePath, x509Requirements } from "../../common/x509/mod.ts";
import { bindingFor } from "../../mctp/binding.ts";
import { NONCE_BYTES } from "../messages.ts";
import { certificatesIn, isMeasurementSigned, LegacyStatus, Register } from "../legacy.ts";
import { DEFAULT_PLACES } from "../header.ts";
import type { CerberusId } from "../requirements.ts";
import { isSigned, type Session } from "../session.ts";
import { type Challenge, Client } from "./client.ts";
import { LegacyClient } from "./legacy.ts";
import type { Channel, Places } from "./requester.ts";

/** The device did not answer, refused, or is not to be trusted. */
export class CerberusError extends Error {
  override name = "CerberusError";
  /** The rule by which the device is not to be trusted, where that is the cause. */
  rule?: CerberusId;
}

export interface HostOptions {
  anchors: readonly (Certificate | Key)[];
  /** The PMR0 values that a device may have, as a CFM lists them. */
  measurements: readonly Uint8Array[];
  crls?: readonly Crl[];
  places?: Partial<Places>;
  /** Milliseconds that a response may take; 1000 when absent. */
  timeout?: number;
}

export interface Attestation {
  alias: Certificate;
  challenge: Challenge;
}

function channelOn(link: Link, clock: Clock): Channel {
  const binding = bindingFor(link.kind);
  const framed = new FramedLink(link, binding.framer);
  const unusable = (why: string): never => {
    throw new CerberusError(why);
  };
  return {
    binding,
    unusable,
    unanswered: (what) => unusable(`The device does not answer ${what}.`),
    send: (wire) => link.write(wire),
    async receive(timeout): Promise<Uint8Array | undefined> {
      const late = new AbortController();
      const cancel = clock.after(timeout, () => late.abort());
      try {
        return (await framed.read(late.signal)).bytes;
      } catch (error) {
        if (error !== late.signal.reason) throw error;
      } finally {
        cancel();
      }
    },
  };
}

export class Host extends Client {
  /** Certificates by their digest, so that a chain is read once. */
  readonly #cache = new Map<string, Uint8Array>();

  constructor(link: Link, environment: Environment<CerberusId>, private readonly options: HostOptions) {
    super(
      channelOn(link, environment.clock),
      environment,
      { ...DEFAULT_PLACES, ...options.places },
      options.timeout ?? 1000,
    );
  }

  /** Authenticates the device (5.1.1). Throws a `CerberusError` unless it is to be trusted. */
  async attest(keyExchange: boolean = false): Promise<Attestation> {
    const chain: (Certificate | undefined)[] = [];
    for (const [number, digest] of (await this.digests(0, keyExchange)).entries()) {
      const bytes = this.#cache.get(hex(digest)) ?? await this.certificate(0, number);
      this.#cache.set(hex(sha256(bytes)), bytes);
      chain.push(parseCertificate(bytes));
    }
    const alias = this.#trustedAlias(chain);
    const challenge = await this.challenge();
    const genuine = isSigned(alias.key, challenge.signature, challenge.signedBytes);
    this.#require("cerberus-challenge/5.1.1/verify-signature", genuine, "The challenge's signature is wrong.");
    const listed = this.options.measurements.some((allowed) => equal(allowed, challenge.pmr0));
    this.#require("cerberus-challenge/5.1.1/verify-measurement", listed, `PMR0 is not listed: ${hex(challenge.pmr0)}.`);
    return { alias, challenge };
  }

  /** Authenticates the device, and agrees a session with it (5.2.1). */
  async openSession(): Promise<Session> {
    const { alias, challenge } = await this.attest(!this.environment.rules.waived("cerberus-challenge/5.2/announce"));
    const { session, signature, signedBytes, hmac } = await this.exchangeKeys(challenge);
    const genuine = isSigned(alias.key, signature, signedBytes);
    this.#require("cerberus-challenge/5.2.1/verify-signature", genuine, "The key exchange's signature is wrong.");
    const agreed = equal(hmac, session.mac(alias.bytes));
    this.#require("cerberus-challenge/5.2.1/verify-hmac", agreed, "The key exchange's HMAC is wrong.");
    return this.session = session;
  }

  /** Makes sure of a working session, and agrees a new one if the device has lost it. */
  async keepSession(): Promise<Session> {
    if (this.session && await this.#inStep(this.session)) return this.session;
    if (this.session && this.environment.rules.waived("cerberus-challenge/5.2/new-session")) return this.session;
    const session = await this.openSession();
    return await this.#inStep(session) ? session : this.channel.unusable("The device does not keep a session.");
  }

  /** Authenticates a device that has only registers (8). */
  async attestLegacy(pec: boolean = true, measurement: number = Register.measurement): Promise<Certificate> {
    const legacy = new LegacyClient(this, { pec, measurement });
    const alias = this.#trustedAlias(certificatesIn(await legacy.read(Register.certificate) ?? new Uint8Array(0)));
    const nonce = this.environment.random.bytes(NONCE_BYTES);
    const status = await legacy.challenge(nonce, 10 * this.timeout);
    const measured = status?.[0] === LegacyStatus.complete ? await legacy.measurement() : undefined;
    if (!measured) return this.channel.unusable("The device gives no measurement.");
    const { digest, signature } = measured;
    const genuine = isMeasurementSigned(alias.key, digest, signature);
    this.#require("cerberus-challenge/5.1.1/verify-signature", genuine, "The measurement's signature is wrong.");
    const listed = this.options.measurements.some((allowed) => equal(digest, sha256(nonce, sha256(allowed))));
    this.#require("cerberus-challenge/5.1.1/verify-measurement", listed, "The measurement is not listed.");
    return alias;
  }

  async #inStep(session: Session): Promise<boolean> {
    const number = this.environment.random.bytes(4);
    const { value } = await this.sync(session, number);
    return !!value && equal(value.hmac, session.mac(number));
  }

  /** The chain is root first. */
  #trustedAlias(chain: (Certificate | undefined)[]): Certificate {
    if (chain.length === 0 || !chain.every((one) => !!one)) return this.channel.unusable("The chain cannot be read.");
    const { anchors, crls } = this.options;
    const found = new Rules(x509Requirements);
    validatePath(chain.toReversed(), found, { anchors, crls, time: this.environment.clock.now() });
    for (const { requirement, message } of found.findings) {
      const revoked = requirement === "x509/6.1.3/not-revoked";
      this.#require(revoked ? "cerberus-challenge/5.1/revoked" : "cerberus-challenge/5.1/verify-chain", false, message);
    }
    return chain.at(-1)!;
  }

  #require(id: CerberusId, holds: boolean, otherwise: string): void {
    if (this.environment.rules.broken(id, !holds, otherwise)) {
      throw Object.assign(new CerberusError(otherwise), { rule: id });
    }
  }
}
