import { type Catalogue, catalogue, type IdOf, must, should } from "../common/catalogue.ts";
import type { Rules } from "../common/rules.ts";

const [IDS, AGENT, BOTH] = [["ids"], ["agent"], ["ids", "agent"]];

const rules = {
  "3.2.1/http2": must(BOTH, "The interface is HTTP/2, over TLS."),
  "3.2.2/tls13": must(BOTH, "TLS 1.3 is used, and nothing older."),
  "3.2.2/strength": must(IDS, "The server's key is on a curve of 256 bits or more."),
  "3.2.3.1/post": must(AGENT, "Every request is a POST."),
  "3.2.3.1/user-agent": must(AGENT, "The user agent includes sa-ofla."),
  "3.2.3.1/protocol": must(AGENT, "X-Admin-Protocol is sa/ofla/v, then the version as two digits, a dot and two more."),
  "3.2.3.1/media-types": must(AGENT, "Content-Type and Accept both name the format of the request's body."),
  "3.2.3.1/length": must(BOTH, "Content-Length, where HTTP needs it, counts the body's bytes.", {
    untestable: "HTTP/2 never needs it, and a wrong one fails in the HTTP layer, before there is a message to judge.",
  }),
  "3.2.3.1/part-number": must(AGENT, "The query holds the chip's part number."),
  "3.2.3.2/content-type": must(IDS, "A response's Content-Type names the format of its body."),
  "3.2.3.3/function-error": must(IDS, "A function that fails is answered with HTTP 200, and a status that says so."),
  "3.2.3.3/success-codes": must(IDS, "No code from 201 to 299 is used but 204."),
  "3.2.4/authenticates": must(
    AGENT,
    "The agent sends nothing to a server whose certificate is from another issuer, or for another name.",
  ),
  "3.2.4.1/certificate": must(IDS, "The server's TLS certificate is X.509 of version 3, for the server's name."),
  "3.2.4.2/path": must(IDS, "Its path is signed with ECDSA throughout, and leads to the issuer for TLS."),
  "3.2.5/integrity": must(IDS, "No request is taken outside TLS, which alone protects it from change."),
  "3.2.6/confidentiality": must(IDS, "No response is sent outside TLS, which alone keeps it secret."),
  "3.3/der": must(BOTH, "A binary message is DER, with none of the freedoms of BER."),
  "3.3/one-format": must(AGENT, "An agent sends all its messages in one format."),
  "3.3/same-format": must(IDS, "The server takes both formats, and answers in that of the request."),
  "3.4.1/methods": must(IDS, "The server takes all four requests, and both notifications."),
  "3.4.1/response": must(IDS, "A request is answered with the response of its own method."),
  "3.4.2/structure": must(BOTH, "A message has the structure and the sizes that the module gives it."),
  "3.4.3/identifier": must(IDS, "A bound image names its image session or its group, and not both."),
  "3.4.3/counts": must(IDS, "Both lists of a bound image have as many items as it has segments."),
  "3.4.3/agrees": must(IDS, "The identifiers and the count beside an image are those inside it."),
  "3.4.4.3.1/path": must(
    IDS,
    "GetCertificate gives a trusted path that ends in the key agreement certificate of IDS1.",
  ),
  "3.4.4.3.3/unknown-part": must(IDS, "A part number that the server does not support gets the status 3."),
  "3.4.5.1/order": must(AGENT, "The agent gives the chip the server's credentials before it asks for the chip's."),
  "3.4.5.3.3/malformed": must(IDS, "Credentials that are malformed get the status 1."),
  "3.4.5.3.3/unknown-issuer": must(IDS, "Credentials under an issuer that the server does not know get the status 2."),
  "3.4.6.3.3/by-reference": must(IDS, "GetImageFromRef gives the image of a listed session, and of no other."),
  "3.4.7.3.3/by-group": must(IDS, "GetMulticastImage gives the images of the listed groups, and of no other."),
  "3.4.8.4/status": must(AGENT, "A load that succeeded is notified as ok, for that firmware."),
  "3.4.9.1/after-deletion": must(AGENT, "No deletion is notified as done unless the chip has made it."),
  "3.4.9.4/status": must(AGENT, "A deletion that succeeded is notified as ok, with the chip's token."),
  "4.1/token": should(AGENT, "After a unicast load, the agent passes the chip's operation token on."),
  "4.1/stops": should(AGENT, "At the chip's first refusal the agent stops, and notifies a failure."),
  "4.1/aborts": should(AGENT, "The agent gives up when the server does not support the part number."),
  "4.1/reference": should(AGENT, "Given a reference in place of an image, the agent fetches the image by it."),
  "4.2/pending": should(AGENT, "The agent can fetch and load the images of the chip's pending sessions."),
  "4.3/multicast": should(AGENT, "The agent can fetch and load the images of the chip's groups."),
};

export type Key = keyof typeof rules;
export const requirements: Catalogue<`tca-ids-ofl-agent/${Key}`> = catalogue("tca-ids-ofl-agent", rules);
export type Id = IdOf<typeof requirements>;
export const int4 = (key: Key): Id => `tca-ids-ofl-agent/${key}`;

/** What this folder needs of a `Rules`, whose catalogue may hold other ids too. */
export type Int4Rules = Pick<Rules<Id>, "broken" | "waived">;
