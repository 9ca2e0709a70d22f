import { NOTHING, responseOf } from "../../../reference/tee/http.ts";
import type { Message } from "../../../transports/link.ts";
import type { Session } from "../../engine/mod.ts";

/** Messages of an earlier session that are turned away before Assay gives up on a client. */
const MAX_STRAYS = 8;

/** Assay as a TAM's HTTP server. It speaks by answering the request that the device's broker has left open. */
export class Relay {
  /** All that the device has posted. */
  readonly requests: Message[] = [];
  #open = false;

  constructor(
    private readonly session: Pick<Session, "wire" | "start" | "defer" | "inconclusive">,
    readonly type: string,
  ) {
    session.defer(() => this.end());
  }

  /** The device's reply, or undefined where it drops the message: it stays silent, leaves, or begins afresh. */
  async ask(bytes: Uint8Array, response: Message = responseOf(this.type, bytes)): Promise<Uint8Array | undefined> {
    const { wire } = this.session;
    if (!this.#open) await this.#begin();
    this.#open = false;
    await wire.send(response.bytes, response.http);
    const next = await wire.poll({ closing: true });
    if (!next) return undefined;
    this.requests.push(next);
    this.#open = true;
    return next.bytes.length > 0 ? next.bytes : undefined;
  }

  /** Starts the broker, where it is an answer if that opens no session. */
  async opens(): Promise<boolean> {
    const { wire, start } = this.session;
    await start();
    const request = await wire.poll({ closing: true, connecting: true });
    if (request) this.requests.push(request);
    return this.#open = !!request;
  }

  async end(): Promise<void> {
    if (!this.#open) return;
    this.#open = false;
    await this.session.wire.send(NOTHING, { status: 204 });
  }

  async #begin(): Promise<void> {
    const { wire, start, inconclusive } = this.session;
    await start();
    for (let strays = 0; strays < MAX_STRAYS; strays++) {
      const request = await wire.receive({ what: "the empty POST that opens a session" });
      if (request.bytes.length === 0) return void this.requests.push(request);
      await wire.send(NOTHING, { status: 204 });
    }
    inconclusive("It opens no session with an empty POST.");
  }
}
