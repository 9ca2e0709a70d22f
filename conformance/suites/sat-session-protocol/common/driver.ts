/** Assay as the browser that faces a gateway, or as the gateway that faces a browser. */
import { fromHex, fromUtf8, hex } from "../../../../reference/common/bytes.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { type Arrival, Bearer, framed, streamFramer } from "../../../../reference/sat-session-protocol/bearer.ts";
import { type Command, type CommandType, summary } from "../../../../reference/sat-session-protocol/messages.ts";
import { Conversation } from "../../../../reference/sat-session-protocol/conversation.ts";
import {
  ADMINISTRATIVE,
  CHECKSUMMED,
  type Security,
} from "../../../../reference/sat-session-protocol/secured_packet.ts";
import type { Session } from "../../../engine/mod.ts";
import type { Facts, SspShape } from "./shape.ts";

/** Milliseconds between two calls of the hook that tells what was delivered. */
const ASK_AGAIN = 50;

export class SspDriver {
  readonly bearer: Bearer;
  readonly arrivals: Arrival[] = [];
  /** The administrative key in use. */
  key?: Uint8Array;
  #keyNumber: number;
  #conversation = new Conversation();
  /** Absent where the level has no security, as is usual. */
  readonly operational?: Security;

  constructor(
    private readonly session: Session<SspShape>,
    readonly device: "gateway" | "browser",
    readonly facts: Facts = {
      answers: [],
      used: { serial: session.entropy.int(0, 255), counter: session.settings.counter - 1 },
    },
  ) {
    const { bearer, adminKey, operationalKey, operationalKeyNumber: keyNumber } = session.settings;
    this.key = adminKey === undefined ? undefined : fromHex(adminKey);
    this.bearer = new Bearer(bearer === "sms", () => ({ kid: this.key }));
    this.#keyNumber = session.settings.keyNumber;
    if (operationalKey && device === "browser") {
      this.operational = { spi: CHECKSUMMED, kid: fromHex(operationalKey), keyNumber };
    }
    session.wire.framer = streamFramer;
  }

  get received(): Command[] {
    return this.arrivals.flatMap(({ commands }) => commands);
  }

  /** A Connection ID or Transaction ID that has not been used lately. */
  fresh(): number {
    return ++this.facts.used.serial & 0xff;
  }

  /** The administrative level, with a counter that the card has not seen. */
  administrative(): Security {
    const kid = this.key ?? this.session.skip("The profile sets no adminKey.");
    return { spi: ADMINISTRATIVE, kid, keyNumber: this.#keyNumber, counter: ++this.facts.used.counter };
  }

  /** The second administrative key. The test is skipped unless the two keys are for the two algorithms. */
  secondKey(): Uint8Array {
    const { settings: { adminKey = "", secondAdminKey = "" }, skip } = this.session;
    const [first, second] = [adminKey, secondAdminKey].map(fromHex);
    const [single, double] = first.length === 8 ? [first, second] : [second, first];
    if (single.length !== 8 || double.length !== 16) {
      skip("Set adminKey and secondAdminKey: one for DES, of 8 bytes, and one for triple DES, of 16.");
    }
    // The low bit of each byte is parity.
    if (double.subarray(0, 8).every((byte, at) => (byte ^ double[8 + at]) < 2)) {
      skip("Give a triple DES key whose halves differ; this one works as DES.");
    }
    return second;
  }

  /** For the rest of the test. A card that holds both keys at once needs no hook. */
  async useSecondKey(): Promise<void> {
    const { settings, hasHook, hook, defer } = this.session;
    [this.key, this.#keyNumber] = [this.secondKey(), settings.secondKeyNumber];
    if (!hasHook("useKey")) return;
    defer(() => hook("useKey", { setting: "adminKey" }));
    await hook("useKey", { setting: "secondAdminKey" });
  }

  /** A command whose delivery can be told. With a `length` its value is random, whatever the application wants. */
  probe(session: number, type: CommandType = this.facts.answers[0] ?? "DATA_REQ", length?: number): Command {
    const { settings: { value }, entropy } = this.session;
    const own = value !== undefined && length === undefined && this.facts.answers.includes(type);
    return { type, session, transaction: this.fresh(), value: own ? fromHex(value) : entropy.bytes(length ?? 8) };
  }

  async send(commands: Command[], security?: Security, change?: (frame: Uint8Array) => Uint8Array): Promise<void> {
    const { wire } = this.session;
    this.#conversation.see("to-device", commands, UNJUDGED);
    for (const frame of this.bearer.frames(commands, security ?? this.operational)) {
      await wire.send(framed(change?.(frame) ?? frame, wire.kind));
    }
  }

  /** The first command that `wanted` picks, of those that have come or come in time. All that comes is judged. */
  async find(wanted: (command: Command) => boolean, timeout?: number): Promise<Command | undefined> {
    const { wire, rules } = this.session;
    return this.received.find(wanted) ?? await wire.pollFor(({ bytes }) => {
      const arrival = this.bearer.read(wire.kind === "stream" ? bytes.subarray(2) : bytes, rules);
      if (!arrival) return undefined;
      this.arrivals.push(arrival);
      this.#conversation.see("from-device", arrival.commands, rules);
      wire.explain(arrival.commands.map(summary).join("; "));
      return arrival.commands.find(wanted);
    }, { timeout });
  }

  /** Asks for a session, which is ended after the test, and gives the response if one comes. */
  async connect(
    { security, ...fields }: Partial<Command> & { security?: Security } = {},
    ...following: Command[]
  ): Promise<Command | undefined> {
    const earlier = new Set(this.received);
    await this.send([{
      type: "CONNECT_REQ",
      protocol: this.session.settings.protocol,
      connection: this.fresh(),
      ...fields,
    }, ...following], security);
    const response = await this.find((command) => command.type === "CONNECT_RSP" && !earlier.has(command));
    if (response?.status === 0) {
      this.session.defer(() => this.send([{ type: "DISCONNECT_REQ", session: response.session }]));
    }
    return response;
  }

  /** Starts the browser afresh, and gives its CONNECT_REQ. */
  async awaitConnect(): Promise<Command> {
    await this.session.start();
    this.arrivals.length = 0;
    this.#conversation = new Conversation();
    return await this.find(({ type }) => type === "CONNECT_REQ") ?? this.session.wire.giveUp("No CONNECT_REQ came.");
  }

  /** A connected session of which Assay is the usual side. */
  async open(): Promise<number> {
    if (this.device === "browser") {
      const [{ connection }, session] = [await this.awaitConnect(), this.session.random.int(1, 0x7f)];
      await this.send([{ type: "CONNECT_RSP", connection, session }]);
      return session;
    }
    const response = await this.connect() ?? this.session.wire.giveUp("The device does not answer a CONNECT_REQ.");
    return response.status === 0
      ? response.session!
      : this.session.inconclusive("The device refuses the session; check the setting protocol.");
  }

  /**
   * Whether a command has reached the device's application, by its answer or by the vendor's hook. Neither is enough
   * alone: an answer is optional, and none can be sent outside a session. Without `wait`, it looks only at what has
   * happened so far.
   */
  async delivered(command: Command, wait: boolean = true): Promise<boolean> {
    const { clock, timeout, settings, hasHook, hook } = this.session;
    const value = hex(command.value!);
    const isAnswer = ({ type, transaction }: Command): boolean =>
      !command.type.endsWith("RSP") && type.endsWith("RSP") && transaction === command.transaction;
    const answered = this.facts.answers.includes(command.type) && (settings.value?.toLowerCase() ?? value) === value;
    // The hook cannot tell apart requests that all carry the profile's value.
    if (answered && (settings.value !== undefined || !hasHook("delivered"))) {
      return await this.find(isAnswer, wait ? timeout : 1) !== undefined;
    }
    for (const deadline = clock.now() + timeout;;) {
      if (await this.find(isAnswer, wait ? ASK_AGAIN : 1)) return true;
      if (fromUtf8(await hook("delivered"))?.toLowerCase().includes(value)) {
        // Its answer is to be judged too.
        if (answered && wait) await this.find(isAnswer);
        return true;
      }
      if (!wait || clock.now() >= deadline) return false;
    }
  }

  /** Sends the wrong commands and then a right one, whose delivery shows that the others have been dealt with. */
  async outcome(wrong: Command[], right: Command): Promise<{ wrong: boolean; right: boolean }> {
    for (const command of [...wrong, right]) await this.send([command]);
    const outcome = { wrong: false, right: await this.delivered(right) };
    for (const command of wrong) outcome.wrong ||= await this.delivered(command, false);
    return outcome;
  }

  /** Whether a session that should have ended still takes a command. Silence is waited out. */
  async isAlive(session: number, security?: Security): Promise<boolean> {
    const probe = this.probe(session);
    await this.send([probe], security);
    return await this.delivered(probe);
  }
}
