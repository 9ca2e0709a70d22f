/** A server that closes the connection between two HTTP requests (4.3.1). */
import { addressOf, directiveFor } from "../../../../reference/fdo/rendezvous_info.ts";
import type { HttpHead, Message } from "../../../../transports/link.ts";
import type { Context, Wire } from "../../../engine/mod.ts";
import type { HostWire } from "../common/host.ts";
import { httpFramer, readHttp, writeHttp } from "../common/http_text.ts";
import type { Papers } from "./driver.ts";
import { type Onboarding, overHttp, test } from "./shape.ts";

/**
 * When the server closes: after every response, and says so; after ProveOVHdr and without a word, as a connection
 * times out while the device verifies; or never within a protocol.
 */
type Closing = "announced" | "unannounced" | "never";

/** A device that begins TO2 this often is getting nowhere. */
const MAX_HELLOS = 3;
/** In a row, that end with no request. */
const MAX_EMPTY_CONNECTIONS = 4;
/** On a busy loopback, about every second request crosses an unannounced close. The time is in milliseconds. */
const UNANNOUNCED = { tries: 30, time: 30_000 };

/** An HTTP link made of a stream's connections. */
class ClosingServer implements HostWire {
  readonly kind = "http";
  readonly closed = false;
  /** The connections that it has closed. */
  hangUps = 0;
  #hellos = 0;
  #keptOpen = false;

  constructor(
    private readonly wire: Wire,
    private readonly closing: Closing,
    private readonly inconclusive: (reason: string) => never,
  ) {
    wire.framer = httpFramer;
  }

  async poll(): Promise<Message | undefined> {
    const { wire } = this;
    for (let empty = 0; empty < MAX_EMPTY_CONNECTIONS && this.#hellos < MAX_HELLOS; empty++) {
      const message = await wire.poll({ closing: true, connecting: true });
      if (message) {
        const request = readHttp(message.bytes);
        return request?.http?.method
          ? request
          : this.inconclusive('What it sent on the link "closing" is no HTTP/1 request with a Content-Length.');
      }
      // Its request may wait on a new connection, behind one that it has left idle.
      if (!wire.closed && !this.#keptOpen) break;
      await this.reconnect();
    }
    return undefined;
  }

  async send(body: Uint8Array, { status, headers }: HttpHead = {}): Promise<void> {
    // A device may leave TO1's connection open, and come for TO2 on another, which would wait behind it.
    const announced = this.closing === "announced" || headers?.["message-type"] === "33";
    const provesHeader = headers?.["message-type"] === "61";
    if (provesHeader) this.#hellos++;
    const connection = announced ? "close" : "keep-alive";
    await this.wire.send(writeHttp(body, { status, headers: { ...headers, connection } }));
    this.#keptOpen = !announced && !(provesHeader && this.closing === "unannounced");
    if (this.#keptOpen) return;
    await this.reconnect();
    this.hangUps++;
  }

  reconnect(): Promise<void> {
    this.#keptOpen = false;
    return this.wire.reconnect();
  }

  explain(text: string): void {
    this.wire.explain(text);
  }
}

function closingUri({ settings, link }: Context<Onboarding>): string {
  return settings.closingAddress ?? link("closing").uri.replace(/^tcp:/, "http:").replace(/^tls:/, "https:");
}

/** Runs to the end of ServiceInfo. TO2 is on the link "closing", and so is TO1 where DI chose the directive. */
async function visit(
  context: Context<Onboarding>,
  papers: Papers,
  closing: Closing,
): Promise<{ failure?: string; hangUps: number }> {
  const { device, device: { host }, link, inconclusive } = context;
  const [main, wire] = [host.wire, link("closing")];
  const server = new ClosingServer(wire, closing, inconclusive);
  await wire.reconnect();
  await device.begin(papers, { addresses: [addressOf(closingUri(context))], link: wire.uri });
  if (!device.hasDi) await host.must(33);
  host.wire = server;
  // The engine tells only the main link that the program has ended.
  device.ended?.then(() => host.wire === server && wire.peerEnded(), () => {});
  const failure = await device.reach(68, ({ conversation }) => conversation.done);
  host.wire = main;
  return { failure, hangUps: server.hangUps };
}

export const tests = [
  test("transport/reconnects", "goes on over a new connection when the server has closed the last", {
    covers: ["fdo/4.3.1/reconnects"],
    applies: overHttp,
    links: ["closing"],
    async run(context): Promise<void> {
      const { device, link, rules, clock, skip, inconclusive } = context;
      if (link("closing").kind !== "stream") skip('It needs the link "closing" on tcp: or tls:.');
      const papers = await (device.hasDi ? device.initialise([directiveFor(closingUri(context))]) : device.provision());
      const { failure, hangUps } = await visit(context, papers, "announced");
      if (hangUps === 0) inconclusive(`It did not come to ${closingUri(context)}.`);
      if (failure) {
        const control = await visit(context, papers, "never");
        if (control.failure) inconclusive(`A run with no connection closed did not succeed. ${control.failure}`);
      } else {
        // The next request can cross the close, and HTTP lets a client give such a POST up. So this is never a failure.
        const deadline = clock.now() + UNANNOUNCED.time;
        let tries = 0;
        while ((await visit(context, papers, "unannounced")).failure) {
          if (++tries < UNANNOUNCED.tries && clock.now() < deadline) continue;
          inconclusive(
            `In ${tries} runs it did not go on after a close that no header announced. Either it cannot, or its next request crossed the close each time.`,
          );
        }
      }
      rules.broken("fdo/4.3.1/reconnects", !!failure, `It goes on only while the connection stays open. ${failure}`);
    },
  }),
];
