import {
  COMMANDS,
  ERROR_COMMAND,
  ErrorCode,
  FIRST_RESERVED_COMMAND,
} from "../../../../reference/cerberus-challenge/messages.ts";
import { Client } from "../../../../reference/cerberus-challenge/host/client.ts";
import type { Channel, Places } from "../../../../reference/cerberus-challenge/host/requester.ts";
import { type Checker, Memory } from "../../../../reference/cerberus-challenge/judge/memory.ts";
import { Conversation, UNJUDGED } from "../../../../reference/cerberus-challenge/conversation.ts";
import * as message from "../../../../reference/cerberus-challenge/header.ts";
import { type CerberusId, requirements } from "../../../../reference/cerberus-challenge/requirements.ts";
import type { Session as SecureSession } from "../../../../reference/cerberus-challenge/session.ts";
import { isLegacy } from "../../../../reference/cerberus-challenge/print.ts";
import type { EcKey } from "../../../../reference/common/crypto/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { type Certificate, parseCertificate } from "../../../../reference/common/x509/mod.ts";
import { Control } from "../../../../reference/mctp/control.ts";
import { BASELINE, NULL_EID, type Packet } from "../../../../reference/mctp/packet.ts";
import { parseI2c } from "../../../../transports/i2c/settings.ts";
import type { Session } from "../../../engine/mod.ts";
import { bindingOn } from "../common.ts";
import type { Facts, RotShape } from "./shape.ts";

/** A harmless request whose success is plain to see. */
export const DEVICE_ID: Uint8Array = message.encodeMessage(message.request("deviceId", {}));

function placesOf({ wire, settings }: Session<RotShape>, eid: number): Places {
  const bus = /^i2c:/i.test(wire.uri) ? parseI2c(wire.uri) : undefined;
  const { address = bus?.address ?? message.DEFAULT_PLACES.address, hostEid } = settings;
  return {
    address,
    hostAddress: settings.hostAddress ?? bus?.host ?? message.DEFAULT_PLACES.hostAddress,
    eid,
    hostEid,
  };
}

function channelOf({ wire, inconclusive, timeout }: Session<RotShape>, conversation: Conversation): Channel {
  const { binding } = conversation;
  const isPacket = (bytes: Uint8Array): boolean => binding.name === "serial" || !isLegacy(bytes);
  return {
    binding,
    unusable: inconclusive,
    unanswered: (what) => wire.giveUp(`Waited ${timeout} ms in vain for the response to ${what}.`),
    send(bytes): Promise<void> {
      if (isPacket(bytes)) conversation.see("to-device", bytes);
      return wire.send(bytes);
    },
    async receive(timeout): Promise<Uint8Array | undefined> {
      const bytes = (await wire.poll({ timeout }))?.bytes;
      if (bytes && isPacket(bytes)) conversation.see("from-device", bytes);
      return bytes;
    },
  };
}

/** The code of a response that is ERROR in clear. */
export function errorCode(body: Uint8Array | undefined): number | undefined {
  const clear = body && message.isCerberus(body) && !message.isEncrypted(body);
  return clear && body[message.PREFIX_BYTES] === ERROR_COMMAND ? body[message.MESSAGE_HEADER] : undefined;
}

/** Whether a response came, and is not a refusal. */
export function isServed(body: Uint8Array | undefined): boolean {
  return !!body && !errorCode(body);
}

/** A requester that goes on wherever it can, while a `Conversation` judges everything that the device sends. */
export class Driver extends Client {
  readonly conversation: Conversation;
  readonly memory: Memory;
  readonly #session: Session<RotShape>;

  constructor(session: Session<RotShape>, readonly facts: Facts, judged: Checker = session.rules) {
    const { wire, clock, entropy, settings } = session;
    const conversation = new Conversation(
      bindingOn(wire, settings.escapeAll),
      new Memory({ time: clock.now() }),
      judged,
      UNJUDGED,
    );
    const waive: CerberusId[] = ["cerberus-challenge/3.2/block-write", "cerberus-challenge/3.2/bad-pec"];
    if (!facts.tagsMatch) waive.push("cerberus-challenge/3.4/match-tag");
    const environment = { clock, random: entropy, rules: new Rules(requirements, { waive }) };
    super(channelOf(session, conversation), environment, placesOf(session, facts.eid), session.timeout);
    this.#session = session;
    this.conversation = conversation;
    this.memory = conversation.memory;
    this.port = settings.port;
  }

  /** Milliseconds within which a standard response must begin, as seen from here. */
  get limit(): number {
    return Math.max(message.STANDARD_TIMEOUT, 10 * (this.facts.capabilities.timeout ?? 0)) +
      this.#session.settings.latency;
  }

  override ephemeralKey(): EcKey {
    const key = super.ephemeralKey();
    this.memory.keys.push(key);
    return key;
  }

  /** Asks the null id for the device's own, unless the profile gives it. Says whether anything answered. */
  async locate(): Promise<boolean> {
    const { eid } = this.#session.settings;
    this.places.eid = eid ?? NULL_EID;
    const response = await this.attempt(this.packets(this.controlBody(Control.getEid)));
    this.places.eid = eid ?? (response?.[3] === 0 ? response[4] : undefined) ?? message.DEFAULT_PLACES.eid;
    return response !== undefined;
  }

  /** Runs the reset hook, and waits for the device to come back. */
  async restart(): Promise<void> {
    await this.#session.hook("reset");
    await this.#session.wire.reconnect();
    this.conversation.forget();
    await this.until(() => this.locate().finally(() => this.conversation.forget()), Boolean);
    await this.negotiate();
  }

  /**
   * Sends what may get no response, and gives any that comes. A second request cannot stand in for the wait: requests
   * are one at a time, and a device that is polled would lose its first response.
   */
  async provoke(packets: (Packet | Uint8Array)[], tag: number): Promise<Uint8Array | undefined> {
    for (const packet of packets) await this.channel.send(packet instanceof Uint8Array ? packet : this.wrap(packet));
    const response = await this.response(tag, this.limit);
    // The valid form is served, so the silence was not that of a dead device, and any late response has been seen.
    await this.call("deviceId", {});
    this.conversation.settle();
    return response;
  }

  async provokeWith(packets: Packet[]): Promise<Uint8Array | undefined> {
    return await this.provoke(packets, packets[0].tag);
  }

  /** A request of two packets, and how to tell that it was taken whole. Only Key Exchange is both long and harmless. */
  async longRequest(): Promise<{ body: Uint8Array; taken(response?: Uint8Array): boolean }> {
    if (!this.facts.features.includes("sessions")) {
      const body = message.encodeMessage({ code: FIRST_RESERVED_COMMAND, payload: new Uint8Array(BASELINE + 30) });
      return { body, taken: (response) => (errorCode(response) ?? 0xff) < ErrorCode.invalidChecksum };
    }
    await this.digests(0, true);
    await this.challenge();
    const body = message.encodeMessage(message.request("keyExchange", this.offer(this.ephemeralKey())));
    return { body, taken: (response) => response?.[message.PREFIX_BYTES] === COMMANDS.keyExchange.code };
  }

  async certificates(slot: number = 0): Promise<Certificate[]> {
    return (await this.chain(slot)).map((bytes) =>
      parseCertificate(bytes) ?? this.channel.unusable("A certificate cannot be read.")
    );
  }

  async openSession(hmacType: number = 0): Promise<SecureSession> {
    await (this.memory.certificateFromEnd(0, 1) ? this.digests(0, true) : this.chain(0, true));
    return (await this.exchangeKeys(await this.challenge(), hmacType)).session;
  }

  /** A session that has been seen to work. */
  async workingSession(): Promise<SecureSession> {
    const session = await this.openSession();
    await this.call("sessionSync", { number: this.environment.random.bytes(4) }, session);
    return session;
  }

  /** Session Sync under a key that should be of no use. Any response is judged, and silence keeps the rule. */
  async syncInVain(rule: CerberusId, session: SecureSession, damage?: (body: Uint8Array) => Uint8Array): Promise<void> {
    const body = session.seal(message.request("sessionSync", { number: this.environment.random.bytes(4) }));
    if (await this.attempt(this.packets(damage?.(body) ?? body), this.limit + this.cryptoTimeout)) return;
    await this.call("deviceId", {});
    this.conversation.forget();
    this.#session.rules.broken(rule, false);
  }
}
