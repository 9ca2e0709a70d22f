/** The owner: client of TO0 (5.3) and server of TO2 (5.5). */
import { hex } from "../common/bytes.ts";
import type { Item } from "../common/cbor/mod.ts";
import { type AsymmetricKey, sameKey } from "../common/crypto/mod.ts";
import { InputError } from "../common/errors.ts";
import { Client, type Exchange } from "./client.ts";
import { answerSigInfo, type EpidVerifier } from "./epid.ts";
import { agree, isWrongRandom, type KeyExchange, makeOffer, type Offer } from "./key_exchange.ts";
import { type Holder, keyOf, signAs } from "./keys.ts";
import {
  type Blob,
  BlobFields,
  BlobPayload,
  type Body,
  ERROR_CODES,
  type Message,
  ProveOvHdrPayload,
  SetupPayload,
  To0d,
} from "./messages.ts";
import type { FdoEnvironment } from "./party.ts";
import { Gate, Refusal } from "./refusals.ts";
import type { Run } from "./run.ts";
import type { Responder } from "./server.ts";
import { DEFAULT_SIZE, Outbox, type Pair } from "./service_info.ts";
import { hashOf, type OwnerAddress, type RendezvousInfo } from "./types.ts";
import { makeVoucher, ownerKeyOf, replacementHeader, type Voucher } from "./voucher.ts";
import { judgeVoucher } from "./judge_voucher.ts";
import { MAX_MESSAGE_BYTES } from "./wire.ts";

/** 5.5.1 lets an owner stop well short of the million, so that no device can hold it for long. */
const DEFAULT_ROUND_TRIPS = 100_000;

/** A voucher, and the private key of its last entry. */
export interface Ownership {
  voucher: Voucher;
  owner: Holder;
}

export interface OwnerOptions {
  /** Offers devices their old credentials again (7). */
  reuse?: boolean;
  /** The key of the replacement voucher; by default the owner's own. */
  owner2?(ownership: Ownership): Holder;
  /** For the replacement voucher; by default the old one. */
  rendezvousInfo?: RendezvousInfo;
  /** The largest DeviceServiceInfo that it takes. */
  maxServiceInfoSize?: number;
  /** The round trips after which it ends a run: 100,000 by default. 5.5.1 allows a million. */
  maxRoundTrips?: number;
  /** Without it, a device that attests with EPID is refused. */
  epid?: EpidVerifier;
  /** What to send, once the device has described itself. */
  serviceInfo?(
    device: { voucher: Voucher; devmod: ReadonlyMap<string, Item>; modules: readonly string[] },
  ): Iterable<Pair>;
  /** Fixes the ephemeral secret, to force a rare case. */
  ephemeral?(suite: KeyExchange): Uint8Array;
  /** `replacement` is absent after reuse, and for a device that declines resale. */
  onOnboarded?(old: Voucher, replacement: Ownership | undefined): void;
}

interface Session extends Ownership {
  offer: Offer;
  owner2?: Holder;
  outbox?: Outbox;
}

export class Owner implements Responder {
  readonly serves: readonly number[] = [60];
  readonly #vouchers = new Map<string, Ownership>();
  readonly #sessions = new WeakMap<Run, Session>();

  constructor(private readonly environment: FdoEnvironment, public options: OwnerOptions = {}) {}

  /** Takes a voucher that verifies and ends in one of the keys. Throws an `InputError` otherwise. */
  load(voucher: Voucher, keys: readonly AsymmetricKey[]): Ownership {
    const { rules } = this.environment;
    const gate = new Gate(rules, 22);
    judgeVoucher(voucher, gate);
    if (gate.faults.length > 0) {
      throw new InputError(`The voucher breaks ${gate.faults[0].id}; \`assay verify\` says where.`);
    }
    const [publicKey, last] = [ownerKeyOf(voucher), keyOf(ownerKeyOf(voucher))!];
    const key = keys.find((key) => sameKey(key, last));
    if (rules.broken("fdo/3.4.6.2/own-key", !key)) {
      throw new InputError("The voucher's last entry is not for this owner's key.");
    }
    return this.adopt({ voucher, owner: { key: key ?? keys[0], publicKey } });
  }

  /** Takes a voucher as it is. */
  adopt(ownership: Ownership): Ownership {
    this.#vouchers.set(hex(ownership.voucher.header.value.guid), ownership);
    return ownership;
  }

  ownershipOf(guid: Uint8Array): Ownership | undefined {
    return this.#vouchers.get(hex(guid));
  }

  respond({ type, body }: Message, run: Run): Message {
    if (type === 60) return { type: 61, body: this.#proveHeader(body, run) };
    const session = this.#sessions.get(run)!;
    if (type === 62) {
      const { entries } = session.voucher;
      return { type: 63, body: { number: body.number, entry: entries[body.number] ?? entries[0] } };
    }
    if (type === 64) return { type: 65, body: this.#setUp(body, run, session) };
    if (type === 66) return { type: 67, body: { maxSize: this.options.maxServiceInfoSize ?? null } };
    if (type === 68) return { type: 69, body: this.#serviceInfo(run, session) };
    this.#finish(run, session);
    return { type: 71, body: { nonce: run.seen[64]!.unprotected.nonce } };
  }

  #proveHeader(hello: Body<60>, run: Run): Body<61> {
    const { random } = this.environment;
    const ownership = this.ownershipOf(hello.guid);
    if (!ownership) throw new Refusal(ERROR_CODES.notFound, "This owner has no voucher for the GUID.");
    const { voucher, voucher: { header, hmac, entries }, owner } = ownership;
    const suite = hello.keyExchange as KeyExchange;
    const offer = makeOffer(suite, "owner", owner.key, random, this.options.ephemeral?.(suite));
    if (!offer) throw new Refusal(ERROR_CODES.invalidMessage, "The key exchange does not go with the owner's key.");
    this.#sessions.set(run, { ...ownership, offer });
    run.knows.voucher = voucher;
    run.knows.epid = this.options.epid;
    run.maxRoundTrips = this.options.maxRoundTrips ?? DEFAULT_ROUND_TRIPS;
    const payload = ProveOvHdrPayload.prepare({
      header,
      entryCount: entries.length,
      hmac,
      nonce: hello.nonce,
      sigInfo: answerSigInfo(hello.sigInfo, this.options.epid),
      xA: offer.share,
      helloHash: hashOf(hmac.value.type, run.helloBytes!),
      maxMessageSize: MAX_MESSAGE_BYTES,
    });
    return signAs(owner, payload, { nonce: random.bytes(16), ownerKey: owner.publicKey });
  }

  #setUp(proof: Body<64>, run: Run, session: Session): Body<65> {
    const suite = run.seen[60]!.keyExchange as KeyExchange;
    const secret = agree(suite, "owner", session.offer, proof.payload.value.fdo.xB, session.owner.key);
    if (!isWrongRandom(suite, secret, this.environment.rules)) run.openTunnel(secret);
    if (!run.tunnel) throw new Refusal(ERROR_CODES.invalidMessage, "The message is not valid.");
    const { reuse, owner2, rendezvousInfo } = this.options;
    const old = session.voucher.header.value;
    session.owner2 = !reuse && owner2?.(session) || session.owner;
    const payload = SetupPayload.prepare({
      rendezvousInfo: !reuse && rendezvousInfo || old.rendezvousInfo,
      guid: reuse ? old.guid : this.environment.random.bytes(16),
      nonce: proof.unprotected.nonce,
      owner2Key: session.owner2.publicKey,
    });
    return signAs(session.owner2, payload, {});
  }

  #serviceInfo({ conversation, tunnel }: Run, session: Session): Body<69> {
    if (conversation.deviceHasMore && !conversation.done) return { more: false, done: false, info: [] };
    if (!session.outbox) {
      const { devmod, modules } = conversation;
      session.outbox = new Outbox();
      session.outbox.add(this.options.serviceInfo?.({ voucher: session.voucher, devmod, modules }) ?? []);
    }
    // IsDone waits for a turn with nothing to send, so that the device can answer the last of it.
    if (session.outbox.empty) return { more: false, done: true, info: [] };
    const limit = this.environment.rules.waived("fdo/5.5.11/size")
      ? MAX_MESSAGE_BYTES
      : conversation.deviceLimit ?? DEFAULT_SIZE;
    const info = session.outbox.take(limit - tunnel!.overhead);
    if (!info) throw new Refusal(ERROR_CODES.internal, "A ServiceInfo value does not fit the device's limit.");
    return { more: !session.outbox.empty, done: false, info };
  }

  #finish(run: Run, { voucher, owner2 }: Session): void {
    if (run.reuse) return this.options.onOnboarded?.(voucher, undefined);
    const { hmac } = run.seen[66]!;
    const header = replacementHeader(voucher.header, run.seen[65]!.payload.value);
    this.#vouchers.delete(hex(voucher.header.value.guid));
    const replacement = hmac
      ? this.adopt({ voucher: makeVoucher(header, hmac, voucher.certificates), owner: owner2! })
      : undefined;
    this.options.onOnboarded?.(voucher, replacement);
  }
}

export interface Registration {
  /** Where the owner serves TO2, the preferred address first. */
  addresses: OwnerAddress[];
  waitSeconds: number;
}

export function ownerSign(
  { voucher, owner }: Ownership,
  { addresses, waitSeconds }: Registration,
  nonce: Uint8Array,
): Body<22> {
  const to0d = To0d.prepare({ voucher, waitSeconds, nonce });
  const payload = BlobPayload.prepare({ addresses, to0dHash: hashOf(voucher.hmac.value.type, to0d.bytes) });
  return { to0d, blob: BlobFields.prepare(signAs(owner, payload, {})) };
}

/** Runs TO0. The result has the granted time. Throws a `RunFailure`. */
export async function register(
  environment: FdoEnvironment,
  exchange: Exchange,
  ownership: Ownership,
  registration: Registration,
): Promise<{ waitSeconds: number; blob: Blob }> {
  const client = new Client(environment, exchange, 20);
  const { nonce } = await client.call(20, {});
  const { waitSeconds } = await client.call(22, ownerSign(ownership, registration, nonce));
  return { waitSeconds, blob: client.run.seen[22]!.blob };
}
