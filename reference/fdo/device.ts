/** The device: client of DI (5.2), TO1 (5.4) and TO2 (5.5). Each method runs one protocol, or throws a `RunFailure`. */
import { type Item, itemOf } from "../common/cbor/mod.ts";
import type { AsymmetricKey } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { issueCsr } from "../common/x509/mod.ts";
import { Client, type Exchange } from "./client.ts";
import { type EpidMember, signAsMember } from "./epid.ts";
import { agree, type KeyExchange, makeOffer } from "./key_exchange.ts";
import { type KeyForm, keyOf, schemeFor, signWith, usualForm } from "./keys.ts";
import { MfgInfo } from "./manufacturer.ts";
import { type Blob, type Body, ERROR_CODES, ProveDeviceClaims, ProveToRvClaims, ueidOf } from "./messages.ts";
import type { FdoEnvironment } from "./party.ts";
import { Refusal } from "./refusals.ts";
import { MAX_ROUND_TRIPS, type Run, UNJUDGED } from "./run.ts";
import { DEFAULT_SIZE, devmodPairs, moduleOf, Outbox, type Pair, readPairs } from "./service_info.ts";
import { type Cipher, CIPHERS } from "./tunnel.ts";
import {
  Guid,
  Hash,
  type HashName,
  hashOf,
  hmacOf,
  RendezvousInfo,
  s,
  type SigInfo,
  type Signed,
  whole,
} from "./types.ts";
import { type Header, replacementHeader } from "./voucher.ts";
import { MAX_MESSAGE_BYTES } from "./wire.ts";
import type { Infer, Received } from "../common/schema/mod.ts";

/** DeviceCredential (3.4.1). */
export const Credential = whole(
  "fdo/3.4.1/persists",
  s.array({
    active: s.bool(),
    version: s.uint(),
    hmacSecret: s.bytes().secret(),
    deviceInfo: s.text(),
    guid: Guid,
    rendezvousInfo: RendezvousInfo,
    manufacturerKeyHash: Hash,
  }),
);
export type Credential = Infer<typeof Credential>;

/** Handles one message of the owner's, and gives its answers. To throw is to fail the session (3.8.3.2). */
export type Module = (name: string, value: Item) => Iterable<Pair> | void;

export interface DeviceOptions {
  key: AsymmetricKey | EpidMember;
  credential?: Credential;
  /** The voucher keys that it asks for in DI; by default like its own. */
  voucherKeys?: KeyForm;
  /** By default ECDH of its own key's size. */
  keyExchange?: KeyExchange;
  cipher?: Cipher;
  /** Whether it accepts credential reuse (7), and gives an HMAC for resale (6.1). Both by default. */
  reuse?: boolean;
  resale?: boolean;
  /** The largest OwnerServiceInfo that it takes, and a size below the owner's to which it keeps its own. */
  maxServiceInfoSize?: number;
  sendSize?: number;
  /** Empty messages to send after IsDone. */
  keepAlives?: number;
  /** The round trips after which it gives up: by default the million of 5.5.1. */
  maxRoundTrips?: number;
  devmod?: Readonly<Record<string, string>>;
  modules?: Readonly<Record<string, Module>>;
  /** Fixes the ephemeral secret once the owner's share is known, to force a rare case. */
  ephemeral?(suite: KeyExchange, xA: Uint8Array): Uint8Array;
}

const DEVMOD = { os: "Deno", arch: "wasm32", version: "1", device: SIMULATOR_NAME, sep: ";", bin: "wasm32" };

export function credentialFor({ value }: Header, hmacSecret: Uint8Array, hash: HashName): Credential {
  const { version, deviceInfo, guid, rendezvousInfo, manufacturerKey } = value;
  return {
    active: true,
    version,
    hmacSecret,
    deviceInfo,
    guid,
    rendezvousInfo,
    manufacturerKeyHash: hashOf(hash, manufacturerKey.bytes),
  };
}

export class Device {
  credential?: Credential;

  constructor(readonly environment: FdoEnvironment, readonly options: DeviceOptions) {
    this.credential = options.credential;
  }

  /** DI. */
  async initialise(exchange: Exchange): Promise<Header> {
    const { random } = this.environment;
    const client = new Client(this.environment, exchange, 10);
    const { header } = await client.call(10, { info: this.#mfgInfo() });
    const hash = header.value.chainHash?.type ?? "sha256";
    const secret = random.bytes(hash === "sha256" ? 32 : 64);
    await client.call(12, { hmac: hmacOf(hash, secret, header.bytes) });
    this.credential = credentialFor(header, secret, hash);
    return header;
  }

  /** TO1. `path` is where a redirect sent it. */
  async findOwner(exchange: Exchange, path?: string): Promise<Blob> {
    const { guid } = this.credential!;
    const client = new Client(this.environment, exchange, 30);
    const { nonce, sigInfo } = await client.call(30, { guid, sigInfo: this.#sigInfo }, path);
    return await client.call(
      32,
      await this.#attest(sigInfo, ProveToRvClaims.prepare({ nonce, ueid: ueidOf(guid) }), {}),
    );
  }

  /** TO2. There is no blob after a bypass. */
  async transfer(exchange: Exchange, blob?: Blob): Promise<Run> {
    const { hmacSecret, manufacturerKeyHash } = this.credential!;
    const client = new Client(this.environment, exchange, 60, { hmacSecret, manufacturerKeyHash, blob });
    client.run.maxRoundTrips = this.options.maxRoundTrips ?? MAX_ROUND_TRIPS;
    const proof = await this.#verifyOwner(client);
    const setup = await this.#proveSelf(client, proof);
    const { credential, hmac } = await this.#replacement(client, setup);
    await client.call(66, { hmac, maxSize: this.options.maxServiceInfoSize ?? null });
    if (this.environment.rules.waived("fdo/5.5.7/queued")) this.credential = credential;
    await this.#serviceInfo(client);
    await client.call(70, { nonce: proof.unprotected.nonce });
    this.credential = credential;
    return client.run;
  }

  /** An EPID key has no certificate to ask for. */
  #mfgInfo(): Item {
    const { key, voucherKeys } = this.options;
    if ("sign" in key) return itemOf(null);
    const [serial, csr] = [this.environment.random.bytes(8).toHex(), issueCsr(key, { subject: SIMULATOR_NAME })];
    return itemOf(MfgInfo.toValue({ ...voucherKeys ?? usualForm(key), serial, deviceInfo: SIMULATOR_NAME, csr }));
  }

  get #sigInfo(): SigInfo {
    const { key } = this.options;
    if ("sign" in key) return { type: key.type, info: key.id };
    return { type: schemeFor(key) as SigInfo["type"], info: new Uint8Array(0) };
  }

  async #attest<P extends { nonce: Uint8Array }, H>(
    eB: SigInfo,
    claims: Received<P>,
    headers: H,
  ): Promise<Signed<P, H>> {
    const { key } = this.options;
    return "sign" in key
      ? await signAsMember(key, eB.info, claims, headers)
      : signWith(key, schemeFor(key), claims, headers);
  }

  get #keyExchange(): KeyExchange {
    return this.options.keyExchange ?? (this.#sigInfo.type === "ES384" ? "ECDH384" : "ECDH256");
  }

  async #verifyOwner(client: Client): Promise<Body<61>> {
    const proof = await client.call(60, {
      maxMessageSize: MAX_MESSAGE_BYTES,
      guid: this.credential!.guid,
      nonce: this.environment.random.bytes(16),
      keyExchange: this.#keyExchange,
      cipher: CIPHERS[this.options.cipher ?? "A128GCM"],
      sigInfo: this.#sigInfo,
    });
    for (let number = 0; number < proof.payload.value.entryCount; number++) await client.call(62, { number });
    return proof;
  }

  async #proveSelf(client: Client, proof: Body<61>): Promise<Body<65>> {
    const { ephemeral } = this.options;
    const { random } = this.environment;
    const [suite, { xA, sigInfo }] = [this.#keyExchange, proof.payload.value];
    const offer = makeOffer(suite, "device", keyOf(proof.unprotected.ownerKey)!, random, ephemeral?.(suite, xA));
    if (!offer) return await client.fail("The owner's key does not go with this device's key exchange.");
    client.run.openTunnel(agree(suite, "device", offer, xA));
    const claims = { nonce: proof.unprotected.nonce, ueid: ueidOf(this.credential!.guid), fdo: { xB: offer.share } };
    return await client.call(
      64,
      await this.#attest(sigInfo, ProveDeviceClaims.prepare(claims), { nonce: random.bytes(16) }),
    );
  }

  /** The credential that takes effect at the end, and the HMAC for the owner's new voucher. */
  async #replacement(client: Client, setup: Body<65>): Promise<{ credential: Credential; hmac: Hash | null }> {
    const { reuse = true, resale = true } = this.options;
    const { run: { chain, reuse: offered } } = client;
    const { random, rules } = this.environment;
    const old = this.credential!;
    const mistaken = rules.waived("fdo/7/conditions") &&
      setup.payload.value.owner2Key.bytes.toHex() === client.run.seen[61]!.unprotected.ownerKey.bytes.toHex();
    if (offered && !reuse) {
      await client.refuse(new Refusal(ERROR_CODES.reuseRefused, "This device does not reuse credentials."));
    }
    if (offered || mistaken) return { credential: { ...old, active: !rules.waived("fdo/7/unchanged") }, hmac: null };
    const header = replacementHeader(chain!.header, setup.payload.value);
    const [hash, secret] = [chain!.hmac.value.type, random.bytes(old.hmacSecret.length)];
    return {
      credential: { ...credentialFor(header, secret, hash), active: false },
      hmac: resale ? hmacOf(hash, secret, header.bytes) : null,
    };
  }

  async #serviceInfo(client: Client): Promise<void> {
    const { devmod, modules = {}, sendSize = Infinity, keepAlives = 0 } = this.options;
    const { conversation, tunnel } = client.run;
    const stated = this.environment.rules.waived("fdo/5.5.10/size")
      ? MAX_MESSAGE_BYTES
      : conversation.ownerLimit ?? DEFAULT_SIZE;
    const [outbox, states] = [new Outbox(), new Map<string, boolean>()];
    outbox.add(devmodPairs({ ...DEVMOD, ...devmod }, ["devmod", ...Object.keys(modules)]));
    while (!conversation.done) {
      const info = conversation.ownerHasMore ? [] : outbox.take(Math.min(stated, sendSize) - tunnel!.overhead);
      if (!info) return await client.fail("A ServiceInfo value does not fit the owner's limit.");
      const reply = await client.call(68, { more: !conversation.ownerHasMore && !outbox.empty, info });
      try {
        for (const [key, value] of this.#inOrder(readPairs(reply.info, UNJUDGED))) {
          outbox.add(this.#dispatch(key, value, states));
        }
      } catch {
        if (!this.environment.rules.waived("fdo/3.8.3.2/module-error")) await client.fail("A module failed.");
      }
    }
    if (this.environment.rules.waived("fdo/5.5.11/keep-alives")) return await this.environment.clock.sleep(180_000);
    for (let sent = 0; sent < keepAlives; sent++) await client.call(68, { more: false, info: [] });
  }

  #inOrder<T extends [string, unknown]>(pairs: T[]): T[] {
    const rank = ([key]: T): number => Number(!key.endsWith(":active"));
    return this.environment.rules.waived("fdo/3.8.1/order") ? pairs.toSorted((a, b) => rank(a) - rank(b)) : pairs;
  }

  /** `states` says of each module that has been addressed whether it is active. Once false, it stays so. */
  #dispatch(key: string, value: Item | undefined, states: Map<string, boolean>): Iterable<Pair> {
    const { modules = {} } = this.options;
    const name = moduleOf(key);
    if (this.environment.rules.waived("fdo/3.8.3.1/answers-once") && !Object.hasOwn(modules, name)) states.delete(name);
    if (name === "devmod" || states.get(name) === false) return [];
    if (!Object.hasOwn(modules, name)) {
      states.set(name, false);
      return this.environment.rules.waived("fdo/3.8.3.1/unknown-module") ? [] : [[`${name}:active`, false]];
    }
    if (!value) throw new TypeError("The value is not CBOR.");
    if (key !== `${name}:active`) return states.get(name) && modules[name](key.slice(name.length + 1), value) || [];
    states.set(name, value.value === true || this.environment.rules.waived("fdo/3.8.3.1/blocks-deactivated"));
    return value.value === true ? [[key, true]] : [];
  }
}
