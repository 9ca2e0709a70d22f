/** Plays a root of trust, honest or not, and watches what the host makes of it. */
import { isLegacy } from "../../../../reference/cerberus-challenge/print.ts";
import { type CommandName, commandName, KeyType } from "../../../../reference/cerberus-challenge/messages.ts";
import { type Checker, Memory } from "../../../../reference/cerberus-challenge/judge/memory.ts";
import { Conversation, UNJUDGED } from "../../../../reference/cerberus-challenge/conversation.ts";
import { isCerberus, isEncrypted } from "../../../../reference/cerberus-challenge/header.ts";
import { RotPort } from "../../../../reference/cerberus-challenge/mod.ts";
import type { Binding } from "../../../../reference/mctp/binding.ts";
import type { Session } from "../../../engine/mod.ts";
import { bindingOn } from "../common.ts";
import { type Disguise, playedDevice } from "../device.ts";
import type { HostShape } from "./shape.ts";

export interface Role extends Disguise {
  /** Milliseconds for which it holds its first response back, listening. */
  hesitation?: number;
}

/** What the host did in one run. */
export interface Visit {
  /** The commands that it sent, in clear or encrypted. */
  commands: CommandName[];
  /** Each transaction with a legacy register. */
  registers: Uint8Array[];
  exchangedKeys: boolean;
  encrypted: boolean;
  /** Whether it sent a second request while the device hesitated over the first. */
  impatient: boolean;
  /** The outcome of the `run` hook, where there is one. */
  succeeded?: boolean;
}

/** A host that nothing restarts may go on for ever, so a visit ends after this many authentications, or packets. */
const MAX_ROUNDS = 3;
const MAX_PACKETS = 2000;
const TRIES = 3;
/** Milliseconds within which a request was there already, and how many such are dropped. */
const AT_ONCE = 10;
const MAX_STALE = 100;

export class Driver {
  readonly memory: Memory = new Memory();
  readonly #binding: Binding;

  constructor(private readonly session: Session<HostShape>, private readonly judged: Checker = session.rules) {
    this.#binding = bindingOn(session.wire, session.settings.escapeAll);
  }

  /** Has the host run once. A host that had given up before it was heard is given further tries. */
  async visit(role: Role = {}): Promise<Visit> {
    const { start, hasHook, inconclusive } = this.session;
    for (let tries = 1; tries <= TRIES; tries++) {
      const { ended } = await start();
      const visit = await this.#serve(role);
      if (visit.commands.length + visit.registers.length > 1 || role.port || hasHook("run")) {
        return { ...visit, succeeded: ended && await this.#outcome(ended) };
      }
    }
    return inconclusive("The host stops after its first request.");
  }

  /** Whether the host took the device for genuine. */
  trusts({ succeeded, exchangedKeys }: Visit): boolean {
    return succeeded === true || exchangedKeys;
  }

  #outcome(ended: Promise<{ ok: boolean }>): Promise<boolean> {
    const { clock, timeout, inconclusive } = this.session;
    return new Promise<boolean | undefined>((resolve) => {
      const cancel = clock.after(5 * timeout, () => resolve(undefined));
      ended.then(({ ok }) => resolve(ok)).finally(cancel);
    }).then((ok) => ok ?? inconclusive('The hook "run" does not end.'));
  }

  #device(role: Role, visit: Visit): RotPort {
    const rot = playedDevice(this.session, role);
    const [execute, handle] = [rot.execute.bind(rot), rot.handle.bind(rot)];
    rot.execute = (content, secure) => {
      const name = commandName(content.code);
      if (name) visit.commands.push(name);
      visit.exchangedKeys ||= name === "keyExchange" && content.payload[0] === KeyType.session;
      return execute(content, secure);
    };
    rot.handle = (body) => (visit.encrypted ||= isCerberus(body) && isEncrypted(body), handle(body));
    const port = new RotPort(rot, this.#binding);
    role.port?.(port);
    return port;
  }

  /** Over UDP, a host that nothing starts leaves requests waiting that it has long given up. Those are there at once. */
  async #firstRequest(): Promise<Uint8Array> {
    const { wire, hasHook, clock } = this.session;
    const mayBeStale = wire.kind === "datagram" && !hasHook("run") && !hasHook("start");
    for (let dropped = 0;; dropped++) {
      const began = clock.now();
      const { bytes } = await wire.receive({ what: "the host's first request" });
      if (!mayBeStale || clock.now() - began > AT_ONCE || dropped === MAX_STALE) return bytes;
      await wire.reconnect();
    }
  }

  async #serve(role: Role): Promise<Visit> {
    const { wire, hasHook, clock, timeout } = this.session;
    const visit: Visit = { commands: [], registers: [], exchangedKeys: false, encrypted: false, impatient: false };
    const port = this.#device(role, visit);
    const { state } = port.rot;
    const conversation = new Conversation(this.#binding, this.memory, UNJUDGED, this.judged);
    const rounds = (): number => visit.commands.filter((name) => name === "getDigests").length;
    // Without the hook, the host may be met halfway through a run, which is not its fault.
    if (hasHook("run")) this.memory.announced = undefined;
    else this.memory.announced ??= { keyExchange: true };
    let { hesitation } = role;
    let bytes: Uint8Array | undefined = await this.#firstRequest();
    // Only a request that gets an answer puts the end off, so noise cannot.
    let end = clock.now() + timeout;
    for (let count = 0; bytes && clock.now() <= end && count < MAX_PACKETS && rounds() <= MAX_ROUNDS; count++) {
      const legacy = this.#binding.name === "smbus" && isLegacy(bytes);
      if (this.#binding.name === "smbus") state.settings.address = bytes[0] >> 1;
      if (legacy) visit.registers.push(bytes);
      else {
        this.memory.session = state.live.session;
        conversation.see("to-device", bytes);
      }
      const replies = port.hear(bytes);
      if (hesitation && replies.length > 0) {
        visit.impatient = !!await wire.poll({ timeout: hesitation, closing: true });
        hesitation = undefined;
      }
      for (const reply of wire.closed ? [] : replies) {
        if (!legacy) conversation.see("from-device", reply);
        await wire.send(reply);
      }
      if (replies.length > 0) end = clock.now() + timeout;
      bytes = wire.closed ? undefined : (await wire.poll({ closing: true }))?.bytes;
    }
    return visit;
  }
}
