/** The procedures that take several commands. Nothing here judges the device; `Host` does. */
import { concat, concatAll } from "../../common/bytes.ts";
import { ecdh, type EcKey, generateKey, keyFromSpki, toSpki } from "../../common/crypto/mod.ts";
import { BASELINE } from "../../mctp/packet.ts";
import * as commands from "../messages.ts";
import { COMMANDS, KeyType, Mode, NONCE_BYTES, type ResponseOf } from "../messages.ts";
import { MAX_LOG_BYTES } from "../judge/measurements.ts";
import type { RecordOf } from "../../common/layout.ts";
import type { ImageKind } from "../manifest.ts";
import { MAX_MESSAGE, MESSAGE_HEADER } from "../header.ts";
import { type Sealed, UnsealStatus } from "../sealing.ts";
import { beforeSignature, HMAC_TYPES, Session, TRAILER_BYTES } from "../session.ts";
import { type Reply, Requester } from "./requester.ts";

export interface Challenge extends ResponseOf<"challenge"> {
  rn1: Uint8Array;
  /** What the signature covers. */
  signedBytes: Uint8Array;
}

export interface KeyExchange extends RecordOf<typeof commands.SESSION_RESPONSE> {
  session: Session;
  signedBytes: Uint8Array;
}

/** Milliseconds for which, and between which, a device is asked about work that it does in the background. */
const PATIENCE = 10_000;
const POLL_PAUSE = 50;
/** An offset is 16 bits. */
const MAX_CERTIFICATE_BYTES = 0xffff;
const SECURITY = 0x07;
const EVERY_KEY = 0xd7;
const ECC_AND_AES_256 = 0x82;

const STEPS = {
  pfm: ["preparePfm", "updatePfm", "activatePfm"],
  cfm: ["prepareCfm", "updateCfm", "activateCfm"],
  pcd: ["preparePcd", "updatePcd", "activatePcd"],
  firmware: ["prepareFirmware", "updateFirmware", "activateFirmware"],
  recovery: ["prepareRecovery", "updateRecovery", "activateRecovery"],
} as const;

export class Client extends Requester {
  /** The port of the host whose manifests and images are meant. */
  port = 0;

  offerOf(maxPacket: number, maxMessage: number): commands.RequestOf<"capabilities"> {
    const mode = Mode.external | Mode.master | SECURITY;
    return { maxMessage, maxPacket, mode, features: 0, publicKey: EVERY_KEY, encryption: ECC_AND_AES_256 };
  }

  async negotiate(maxPacket: number = BASELINE, maxMessage: number = MAX_MESSAGE): Promise<ResponseOf<"capabilities">> {
    const capabilities = await this.call("capabilities", this.offerOf(maxPacket, maxMessage));
    this.maxPacket = Math.max(BASELINE, Math.min(maxPacket, capabilities.maxPacket, this.channel.binding.maxPayload));
    this.maxMessage = Math.max(BASELINE, Math.min(maxMessage, capabilities.maxMessage));
    this.cryptoTimeout = 100 * capabilities.cryptoTimeout;
    return capabilities;
  }

  async digests(slot: number = 0, keyExchange: boolean = false): Promise<Uint8Array[]> {
    const { digests } = await this.call("getDigests", { slot, keyExchange: Number(keyExchange) });
    return Array.from({ length: digests.length / 32 }, (_, index) => digests.slice(32 * index, 32 * index + 32));
  }

  async certificate(slot: number, number: number): Promise<Uint8Array> {
    const length = this.maxMessage - MESSAGE_HEADER - 2;
    let bytes: Uint8Array = new Uint8Array(0);
    while (bytes.length < MAX_CERTIFICATE_BYTES) {
      const { contents } = await this.call("getCertificate", { slot, number, offset: bytes.length, length });
      bytes = concat(bytes, contents);
      const whole = bytes[1] === 0x82 && bytes.length >= 4 + (bytes[2] << 8 | bytes[3]);
      if (whole || contents.length === 0) return bytes;
    }
    return this.channel.unusable(`Certificate ${number} of slot ${slot} has no end.`);
  }

  /** Root first. */
  async chain(slot: number = 0, keyExchange: boolean = false): Promise<Uint8Array[]> {
    const chain: Uint8Array[] = [];
    for (const number of (await this.digests(slot, keyExchange)).keys()) {
      chain.push(await this.certificate(slot, number));
    }
    return chain;
  }

  async challenge(rn1: Uint8Array = this.environment.random.bytes(NONCE_BYTES)): Promise<Challenge> {
    const request = { slot: 0, reserved: 0, nonce: rn1 };
    const response = await this.call("challenge", request);
    const { request: asked, response: answered } = COMMANDS.challenge;
    const signedBytes = concat(asked.encode(request), beforeSignature(answered.encode(response), response.signature));
    return { ...response, rn1, signedBytes };
  }

  ephemeralKey(): EcKey {
    return generateKey("P-256", this.environment.random);
  }

  /** The payload of a Key Exchange of type 0. */
  offer(own: EcKey, hmacType: number = 0): commands.RequestOf<"keyExchange"> {
    return { keyType: KeyType.session, data: commands.SESSION_REQUEST.encode({ hmacType, key: toSpki(own) }) };
  }

  async exchangeKeys({ rn1, nonce }: Challenge, hmacType: number = 0): Promise<KeyExchange> {
    const own = this.ephemeralKey();
    const response = commands.SESSION_RESPONSE.decodeExactly(
      (await this.call("keyExchange", this.offer(own, hmacType))).data,
    );
    const peer = response && keyFromSpki(response.key);
    const secret = peer && ecdh(own, peer);
    if (!secret) return this.channel.unusable("The response to keyExchange holds no usable key.");
    const session = Session.agree("host", secret, rn1, nonce, HMAC_TYPES[hmacType]);
    return { ...response, session, signedBytes: concat(toSpki(own), response.key) };
  }

  sync(
    session: Session | undefined,
    number: Uint8Array = this.environment.random.bytes(4),
  ): Promise<Reply<ResponseOf<"sessionSync">>> {
    return this.ask("sessionSync", { number }, session);
  }

  /** The session under its new key, or undefined where the device refuses. */
  async pair(
    session: Session,
    pairingKey: Uint8Array,
    hmac: Uint8Array = session.mac(pairingKey),
  ): Promise<Session | undefined> {
    const data = commands.PAIRING_REQUEST.encode({ keyLength: pairingKey.length, hmac });
    const next = session.paired(pairingKey);
    return (await this.ask("keyExchange", { keyType: KeyType.pairing, data }, session, next)).served ? next : undefined;
  }

  async closeSession(session: Session, hmac: Uint8Array = session.mac(session.key)): Promise<boolean> {
    return (await this.ask("keyExchange", { keyType: KeyType.close, data: hmac }, session)).served;
  }

  /** Reads on until a response is empty or refused, since devices differ in how full a full one is. */
  async log(log: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let offset = 0; offset <= MAX_LOG_BYTES; offset += parts.at(-1)!.length) {
      const request = { log, offset };
      const part = offset === 0 ? await this.call("getLog", request) : (await this.ask("getLog", request)).value;
      if (!part?.data.length) return concatAll(parts);
      parts.push(part.data);
    }
    return this.channel.unusable(`The log is longer than ${MAX_LOG_BYTES} bytes.`);
  }

  /** Asks until `done`, or until patience ends, and gives the last answer. */
  async until<T>(ask: () => Promise<T>, done: (answer: T) => boolean, patience: number = PATIENCE): Promise<T> {
    const { clock } = this.environment;
    for (let pause = POLL_PAUSE, end = clock.now() + patience;; pause *= 1.5) {
      const answer = await ask();
      if (done(answer) || clock.now() >= end) return answer;
      await clock.sleep(Math.min(pause, end - clock.now()));
    }
  }

  /** The key in a sealed message, or undefined where the device does not give it. */
  async unseal(sealed: Sealed): Promise<Uint8Array | undefined> {
    if (!(await this.ask("unseal", sealed)).served) return undefined;
    const running = ({ status }: { status: number }): boolean => (status & 0xff) === UnsealStatus.running;
    const outcome = await this.until(() => this.call("unsealResult", {}), (outcome) => !running(outcome));
    if (running(outcome)) this.channel.unusable("Unsealing does not end.");
    return commands.UNSEALED.decodeExactly(outcome.result)?.key;
  }

  /** Prepares and sends a manifest or an image, and says whether each step was served. */
  async upload(
    kind: ImageKind,
    bytes: Uint8Array,
    afterStep?: (remaining: number) => Promise<unknown>,
  ): Promise<boolean> {
    const [prepare, update] = STEPS[kind];
    const { port } = this;
    const room = Math.min(
      this.maxMessage - MESSAGE_HEADER - 1 - (this.session ? TRAILER_BYTES : 0),
      Math.ceil(bytes.length / 2),
    );
    if (!(await this.ask(prepare, { port, size: bytes.length }, this.session)).served) return false;
    await afterStep?.(bytes.length);
    for (let at = 0; at < bytes.length; at += room) {
      if (!(await this.ask(update, { port, data: bytes.subarray(at, at + room) }, this.session)).served) return false;
      await afterStep?.(Math.max(0, bytes.length - at - room));
    }
    return true;
  }

  async activate(kind: ImageKind, when: "now" | "on reboot" = "now"): Promise<boolean> {
    const activation = kind === "pcd" ? undefined : Number(when === "now");
    return (await this.ask(STEPS[kind][2], { port: this.port, activation }, this.session)).served;
  }
}
