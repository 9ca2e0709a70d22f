/** The simulator and the wrong servers that the three server suites share. */
import { answer, SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { FIRST_TYPES, LAST_TYPES, MESSAGES, type MessageType } from "../../../../reference/fdo/messages.ts";
import type { FdoEnvironment } from "../../../../reference/fdo/party.ts";
import { UNJUDGED } from "../../../../reference/fdo/run.ts";
import { FdoServer, type Responder } from "../../../../reference/fdo/server.ts";
import { type Envelope, fromLink } from "../../../../reference/fdo/wire.ts";
import type { Message } from "../../../../transports/link.ts";
import { rewritten, type Simulator } from "../../../engine/mod.ts";
import { sends, streamFaults, tamper, waive } from "./faults.ts";
import type { FdoFault, FdoSimulatorOptions } from "./shape.ts";
import { errorSpoils, inEnvelope, misencoded, misshapen } from "./tampering.ts";

export const SERVER_VARIANTS = [{ name: "http" }, { name: "stream" }];

export function simulateServer(
  { tamper, variant }: FdoSimulatorOptions,
  environment: FdoEnvironment,
  responder: Responder,
): Pick<Simulator, "serve" | "link"> {
  const make = (): FdoServer => new FdoServer(environment, [responder], SIMULATOR_NAME);
  let server = make();
  const lastReplies = new Map<string | undefined, Message>();
  const handlers: Record<string, (request: Message, envelope: Envelope) => Message> = {
    "one-session": (request, { type }) => (FIRST_TYPES.includes(type!) ? server = make() : server).handleHttp(request),
    "keeps-tokens"(request, { token }): Message {
      const reply = lastReplies.get(token) ?? server.handleHttp(request);
      if (LAST_TYPES.includes(fromLink("response", reply, UNJUDGED).type!)) lastReplies.set(token, reply);
      return reply;
    },
  };
  return {
    link: variant === "stream" ? "stream" : undefined,
    serve(link, visit): Promise<void> {
      const habit = tamper?.habit ?? "";
      if (habit === "one-scheme" && visit.link === "second") {
        return answer(link, () => ({ bytes: new Uint8Array(0), http: { status: 404 } }));
      }
      if (habit in handlers) {
        return answer(link, (request) => handlers[habit](request, fromLink("request", request, UNJUDGED)));
      }
      return (habit === "connection-state" ? make() : server).serve(rewritten(link, { outgoing: tamper?.outgoing }));
    },
  };
}

/** `types` are the requests of the role, in order. */
export function serverFaults(types: readonly MessageType[]): FdoFault[] {
  const replies = types.map((type) => type + 1 as MessageType);
  const [first, second] = replies;
  return [
    ...types.map((type) => waive(MESSAGES[type].id)),
    ...replies.map((type) => sends(misshapen(type)[0])),
    ...misencoded(second).flatMap((spoil) => [sends(spoil), waive(spoil.breaks)]),
    ...errorSpoils().map((spoil) => sends(spoil)),
    ...streamFaults(second),
    waive("fdo/1.1/version"),
    waive("fdo/4.3/token-required"),
    waive("fdo/5.1.1/ends"),
    waive("fdo/5.1.1/empty-reply"),
    sends(inEnvelope("fdo/5.1.1/status", 255, "under status 200", () => ({ status: 200 }))),
    tamper("bare-400", "fdo/5.1.1/reports", "answers a fault with status 400 and no body", {
      alter: inEnvelope("fdo/5.1.1/reports", 255, "", ({ body }) =>
        body[1] === 6 ? {} : { type: undefined, status: 400, body: new Uint8Array(0) }).alter,
    }),
    sends(inEnvelope("fdo/4.3/response", second, "under status 201", () => ({ status: 201 }))),
    sends(inEnvelope("fdo/4.3/token-issued", first, "without a token", () => ({ token: undefined }))),
    tamper("keeps-tokens", "fdo/4.3/token-required", "answers a finished run's last message again", {
      habit: "keeps-tokens",
    }),
    tamper("one-session", "fdo/4.3/sessions-apart", "forgets a run when another begins", { habit: "one-session" }),
    tamper("connection-state", "fdo/4.3.1/new-connection", "ties a run to its connection", {
      habit: "connection-state",
    }),
  ];
}

export const oneScheme: FdoFault = tamper(
  "one-scheme",
  "fdo/1.5.1/http-and-https",
  "serves only one of HTTP and HTTPS",
  { habit: "one-scheme" },
);
