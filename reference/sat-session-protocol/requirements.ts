import { catalogue, type IdOf, may, must, should } from "../common/catalogue.ts";

const BOTH = ["gateway", "browser"];
const [GATEWAY, BROWSER] = [["gateway"], ["browser"]];

/** Rules for a server are listed for the gateway, and those for a client for the browser, as is usual. */
export const requirements = catalogue("sat-session-protocol", {
  "6/sender": must(BOTH, "Only a client sends GET, POST, PAUSE and RESUME, and only a server sends REPLY."),
  "6/time-out": must(GATEWAY, "A server ends a session that has been idle for its time-out."),
  "7/complete": must(BOTH, "A message is one or more commands, each with all its parameters."),
  "7/in-order": must(BOTH, "All the commands of a message are handled, in their order."),
  "8.1/direction": must(BOTH, "The top bit of a Session ID is 1 if the card allocated it, and 0 if the gateway did."),
  "8.1/reserved": must(GATEWAY, "A Session ID stays valid until a disconnection or a time-out."),
  "8.1/not-zero": should(GATEWAY, "No session gets the ID 0, which after a CONNECT_REQ stands for the new one."),
  "8.2/persistent": must(BROWSER, "The Connection ID outlasts a loss of power."),
  "8.3/reserved": should(BROWSER, "A Protocol ID is one that has been assigned: 0 to 3."),
  "8.4/increment": may(BOTH, "The application chooses Transaction IDs, and may count them up."),
  "8.5.1/ber": must(BOTH, "TPS is a definite BER length."),
  "8.5.1/long-form": must(BOTH, "A TPS of one byte or of several is understood."),
  "8.5.2/not-empty": should(BOTH, "A parameter value has at least one byte."),
  "9.1/handshake": must(BROWSER, "A client uses no session before a CONNECT_RSP has given it."),
  "9.1.1/followers": must(BROWSER, "Only GET, POST, DATA and EXPRESS requests follow a CONNECT_REQ in its message."),
  "9.1.1/session-zero": must(GATEWAY, "After a CONNECT_REQ, a command with Session ID 0 belongs to the new session."),
  "9.1.2/connection-id": must(BOTH, "A CONNECT_RSP repeats the request's Connection ID."),
  "9.1.2/idle": must(BROWSER, "A client that is refused has no session."),
  "9.1.3/longer": may(GATEWAY, "A paused session may get a longer time-out, and all in it is ignored as 15 says."),
  "9.1.4/time-out": must(GATEWAY, "A resumed session has the usual time-out again."),
  "9.1.4/followers": must(BROWSER, "Only GET, POST, DATA and EXPRESS requests follow a RESUME_REQ in its message."),
  "9.2.1/optional": may(BOTH, "Either side may end a session with DISCONNECT_REQ, which is not answered."),
  "9.3.2/transaction": must(BOTH, "A DATA_RSP has the Session ID and Transaction ID of a DATA_REQ."),
  "9.3.5/transaction": must(GATEWAY, "A REPLY_RSP has the Session ID and Transaction ID of a GET_REQ or POST_REQ."),
  "9.4.1/accepted": must(BOTH, "Express data for an active session is accepted."),
  "13/command": must(BOTH, "A command begins with one of the eleven codes."),
  "13/status": must(BOTH, "A status or a cause is one of the nine listed values."),
  "14.1/new-session": must(GATEWAY, "An accepted session gets a Session ID that is not in use."),
  "14.1/together": should(GATEWAY, "Answers to what followed a CONNECT_REQ share the CONNECT_RSP's message."),
  "14.1/refused": must(GATEWAY, "Commands with Session ID 0 after a refused CONNECT_REQ are ignored."),
  "14.2/connection-id": must(BROWSER, "A CONNECT_RSP counts only if a request with its Connection ID is waiting."),
  "14.2/following": must(BROWSER, "Commands that follow a CONNECT_RSP in its message are handled."),
  "14.3/session": must(BOTH, "A DATA_REQ is dropped unless its session is connected."),
  "14.3/deliver": must(BOTH, "The value of a DATA_REQ goes to the layer above."),
  "14.3/response": must(BOTH, "A DATA_REQ is answered, if at all, with DATA_RSP."),
  "14.4/verify": must(BOTH, "A DATA_RSP is dropped unless its session is connected and its transaction open."),
  "14.4/deliver": must(BOTH, "The value of a DATA_RSP goes to the layer above."),
  "14.5/session": must(GATEWAY, "A GET_REQ is dropped unless its session is connected."),
  "14.5/deliver": must(GATEWAY, "The value of a GET_REQ goes to the layer above."),
  "14.5/response": must(GATEWAY, "A GET_REQ is answered, if at all, with REPLY_RSP."),
  "14.6/session": must(GATEWAY, "A POST_REQ is dropped unless its session is connected."),
  "14.6/deliver": must(GATEWAY, "The value of a POST_REQ goes to the layer above."),
  "14.6/response": must(GATEWAY, "A POST_REQ is answered, if at all, with REPLY_RSP."),
  "14.7/verify": must(BROWSER, "A REPLY_RSP is dropped unless its session is connected and its transaction open."),
  "14.7/deliver": must(BROWSER, "The value of a REPLY_RSP goes to the layer above."),
  "14.8/session": must(BOTH, "Express data is dropped unless its session is connected."),
  "14.9/session": must(BOTH, "A DISCONNECT_REQ for another session leaves this one alone."),
  "14.9/delete": must(BOTH, "A DISCONNECT_REQ deletes its session."),
  "14.9/following": must(BOTH, "Commands that follow a DISCONNECT_REQ in its message are handled."),
  "15/session": must(GATEWAY, "A PAUSE_REQ for a session that is not alive suspends nothing."),
  "15/suspend": must(GATEWAY, "After PAUSE_REQ, the commands of that session are ignored."),
  "16/session": must(GATEWAY, "A RESUME_REQ for another session leaves this one suspended."),
  "16/resume": must(GATEWAY, "After RESUME_REQ, the commands of that session are handled again."),
  "17/protocol": must(BROWSER, "A CONNECT_REQ names the protocol that the session will carry."),
  "18.2/packet": must(BOTH, "Over SMS, a message travels in a GSM 03.48 command packet whose lengths are right."),
  "18.2/checksum": must(BOTH, "A cryptographic checksum is made and checked with DES or triple DES in CBC mode."),
  "18.2/algorithms": must(BOTH, "Both DES and two-key triple DES are available for the checksum."),
  "18.3/tar": must(BOTH, "The TAR is 53 40 54."),
  "18.4/no-receipt": must(BOTH, "The second byte of the SPI is 0."),
  "18.4/administrative": should(
    GATEWAY,
    "Administration has SPI 0x12: an 8-byte checksum, and a counter that rises from 0x32.",
  ),
  "18.4/wrong-level": must(BROWSER, "The card ignores a message whose security is not that of one of its levels."),
  "18.4/two-keys": must(BROWSER, "A card whose operational level has a key keeps another for administration."),
  "18.5/full-parts": must(GATEWAY, "Every part of a chain but the last has 140 bytes."),
  "18.5/buffer": must(BROWSER, "The card takes a chain that holds 1024 bytes of commands."),
  "18.5/single": should(BROWSER, "The card sends no chains, which a gateway need not be able to join."),
  "19/pause": may(BOTH, "Pause and Resume are optional."),
  "20/first-request": may(BROWSER, "A browser may send its information and its first GET with its CONNECT_REQ."),
});

export type Id = IdOf<typeof requirements>;

/** An id without the specification's name. */
export type ShortId = Id extends `sat-session-protocol/${infer Name}` ? Name : never;

export function idOf(short: ShortId): Id {
  return `sat-session-protocol/${short}`;
}
