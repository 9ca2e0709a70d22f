/** Names and further addresses, for the tests of where a client goes. */
import { z } from "zod";
import { addressOf } from "../../../../reference/fdo/rendezvous_info.ts";
import type { Wire } from "../../../engine/mod.ts";
import type { FdoSession } from "./shape.ts";

export const ipSetting = z.union([z.ipv4(), z.ipv6()]).optional();

export const RESOLVE_HOOK = {
  resolve: "Makes the name $ASSAY_NAME resolve, for the peer, to the IP addresses in $ASSAY_ADDRESSES, in that order.",
};

/** Milliseconds for one wait of a dead end, after which it begins the next. */
const WAIT = 60_000;

/** A further link, at which every request is counted and turned away until the test ends. */
export class DeadEnd {
  #requests = 0;
  #stop?: unknown;

  constructor(readonly wire: Wire) {
    this.#turnAway().catch((stop) => this.#stop = stop);
  }

  /** A link that has been lost counts nothing, which must not pass for a peer that stayed away. */
  get requests(): number {
    if (this.#stop) throw this.#stop;
    return this.#requests;
  }

  async #turnAway(): Promise<never> {
    const { wire } = this;
    while (true) {
      const message = await wire.poll({ closing: true, connecting: true, timeout: WAIT });
      if (message) this.#requests++;
      if (message?.http) await wire.send(new Uint8Array(0), { status: 503 });
      else if (message || wire.closed) await wire.reconnect();
    }
  }
}

export function ipOf({ skip }: FdoSession, uri: string, setting: string): string {
  const { ip } = addressOf(uri);
  if (!ip?.some(Boolean)) skip(`Set ${setting} to the IP address at which the peer reaches ${uri}.`);
  return new URL(uri).hostname.replace(/^\[|\]$/g, "");
}

/** Each name is new, so that no cache knows it. */
export async function nameFor({ hook, entropy }: FdoSession, ...ips: string[]): Promise<string> {
  const name = `n${entropy.bytes(6).toHex()}.assay.test`;
  await hook("resolve", { name, addresses: ips.join(" ") });
  return name;
}

/** A client may stop at the first address that takes its connection (3.7), so the other must take none. */
export function closedIp({ settings, skip }: FdoSession & { settings: { closedIp?: string } }): string {
  return settings.closedIp ?? skip("Set closedIp to an address of yours that refuses the peer's connections.");
}
