/** What a node has yet to get through: messages held for a paused peer, and those that await an acknowledgement. */
import { BoundedMap } from "../common/bounded_map.ts";
import type { Environment } from "../common/endpoint.ts";
import type { Id } from "./requirements.ts";

export const MAX_PEERS = 1024;
export const MAX_WAITING = 256;
/** Milliseconds. A longer pause is cut to this, since any peer can ask for one. */
const MAX_PAUSE = 600_000;

export interface Retransmission {
  /** Milliseconds between copies. */
  interval: number;
  /** Copies after the first. */
  count: number;
}

interface Waiting {
  peer: bigint;
  /** What its acknowledgement has to match. */
  name?: string;
  cancel(): void;
}

export class Outbox {
  readonly #pausedUntil = new BoundedMap<bigint, number>(MAX_PEERS);
  readonly #waiting = new Set<Waiting>();

  constructor(private readonly env: Environment<Id>, private readonly retransmission: Retransmission) {}

  /** Transmits as soon as the peer is not paused. With a `name`, it repeats until that is acknowledged. */
  send(peer: bigint, transmit: () => void, name?: string): void {
    const { clock } = this.env;
    const entry: Waiting = { peer, name, cancel: () => {} };
    let copies = name === undefined ? 1 : 1 + this.retransmission.count;
    const attempt = (): void => {
      const pause = (this.#pausedUntil.get(peer) ?? 0) - clock.now();
      if (pause <= 0) transmit();
      if (pause <= 0 && --copies === 0) this.#waiting.delete(entry);
      else entry.cancel = clock.after(pause > 0 ? pause : this.retransmission.interval, attempt);
    };
    this.#waiting.add(entry);
    attempt();
    if (this.#waiting.size > MAX_WAITING) this.#drop(this.#waiting.values().next().value!);
  }

  acknowledge(peer: bigint, name: string): void {
    if (this.env.rules.waived("weave-message-layer/reliable/stop")) return;
    for (const entry of this.#waiting) if (entry.peer === peer && entry.name === name) this.#drop(entry);
  }

  pause(peer: bigint, milliseconds: number): void {
    this.#pausedUntil.set(peer, this.env.clock.now() + Math.min(milliseconds, MAX_PAUSE));
  }

  clear(): void {
    this.#waiting.forEach((entry) => this.#drop(entry));
  }

  #drop(entry: Waiting): void {
    entry.cancel();
    this.#waiting.delete(entry);
  }
}
