/** Chapters 3.6 to 4: key exchange, RendezvousInfo, ServiceInfo, transports and encryption. */
import { may, must, should } from "../../common/catalogue.ts";
import { ALL, CLIENTS, DEVICE, OWNER, SERVERS, TO2, VOUCHER } from "./roles.ts";

const KEEP_ALIVES = {
  untestable: "The text sets no interval: what is often enough depends on the routers at the site of installation.",
};
const MODULE = { untestable: "Shows only in the effects of a module, and FDO defines no module that has any." };

export const mechanismRules = {
  "3.6/suite": must(TO2, "The device names one of the six key exchanges and a known cipher; any other is refused."),
  "3.6.1/share": must(TO2, "A Diffie-Hellman value lies between 2 and p - 2; any other is refused."),
  "3.6.2/share": must(TO2, "Both randoms have the suite's size, and the device's is sent under RSA-OAEP."),
  "3.6.3/share": must(TO2, "An ECDH share is a point on the curve and a random, by length; any other is refused."),
  "3.6.3/random-size": must(TO2, "The random in an ECDH share has 16 bytes with P-256, and 48 with P-384."),
  "3.6.3/full-width": should(TO2, "Coordinates are sent at the curve's full width."),
  "3.6.3/once": must(TO2, "An ephemeral key is used once."),
  "3.6.3/leading-zero": should(TO2, "A secret or a coordinate that begins with a zero byte keeps it."),
  "3.6.4/keys": must(TO2, "Session keys come from the counter-mode KDF, as SEVK or as SVK then SEK."),
  "3.6.5/mapping": must(DEVICE, "The key exchange is one that goes with the owner's key."),

  "3.7/values": must(VOUCHER, "Each rendezvous variable is a known one, with a wrapped value of its type."),
  "3.7/address": must(
    VOUCHER,
    "A directive has an IP address or a name, unless it only delays or names another mechanism.",
  ),
  "3.7/owner-only": must(DEVICE, "A device skips a directive that is marked for the owner."),
  "3.7/device-only": must(OWNER, "An owner skips a directive that is marked for the device."),
  "3.7/next-directive": must(DEVICE, "When one directive fails, the device goes on to the next."),
  "3.7/delay": must(DEVICE, "After a directive with a delay, the device waits that long, give or take a quarter."),
  "3.7/all-addresses": must(DEVICE, "A device tries every address that a name resolves to."),
  "3.7/certificate-hash": must(
    DEVICE,
    "Over TLS, a device refuses a server whose certificates do not have the given hash.",
  ),
  "3.7/owner-addresses": must(OWNER, "An owner tries every address of a name before it takes the next directive."),
  "3.7/owner-trust": must(OWNER, "In TO0 over TLS, an owner refuses a server whose certificate it does not trust."),
  "3.7.1/bypass": must(DEVICE, "A device that takes RVBypass goes straight to TO2, and needs no rendezvous blob."),
  "3.7.3/every-server": must(VOUCHER, "A name in RendezvousInfo resolves to every server that the device may need.", {
    untestable: "Concerns the operator's DNS zone, and servers that only the operator knows of.",
  }),
  "3.7.3/closed-network": must(VOUCHER, "A closed network has a rendezvous server of its own.", {
    untestable: "Concerns the site of installation, not the product.",
  }),

  "3.8/array": must(TO2, "ServiceInfo is an array, even when it is empty."),
  "3.8/key": must(TO2, "A ServiceInfo key is a module's name, a colon and a message's name."),
  "3.8/value": must(TO2, "A ServiceInfo value is one whole CBOR item of definite length, wrapped in a byte string."),
  "3.8.1/order": must(DEVICE, "The owner's ServiceInfo messages take effect in the order in which they were sent."),
  "3.8.1/owner-order": must(OWNER, "The device's messages take effect in the order in which they were sent.", MODULE),
  "3.8.2/required": must(DEVICE, "The device's first ServiceInfo has every required devmod message."),
  "3.8.2/types": must(DEVICE, "Each devmod message has the type defined for it."),
  "3.8.2/module-list": must(DEVICE, "The first ServiceInfo lists all modules, as many as nummodules says."),
  "3.8.2/owner-accepts": must(OWNER, "An owner takes every devmod message, over as many messages as the device needs."),
  "3.8.2/owner-provides": must(OWNER, "An owner gives the devmod messages to any of its modules that asks.", {
    untestable: "Concerns the interface between an owner and its modules, which FDO does not define.",
  }),
  "3.8.3.1/active-first": must(OWNER, "The owner's first message to a module is active, with the value true."),
  "3.8.3.1/deactivated": must(OWNER, "The owner sends nothing to a module that it has deactivated."),
  "3.8.3.1/unknown-module": must(DEVICE, "A device answers a module that it lacks with active, false."),
  "3.8.3.1/answers-once": should(DEVICE, "It gives that answer to the first message for the module only."),
  "3.8.3.1/ignores": must(DEVICE, "A device ignores other messages to a module that it lacks, and carries on."),
  "3.8.3.1/blocks-deactivated": should(DEVICE, "A device keeps later messages from a deactivated module."),
  "3.8.3.2/module-error": must(DEVICE, "An error in a module ends the session with an error message."),
  "3.8.3.2/in-time": should(DEVICE, "Where it can, a module finishes its work before the session ends.", {
    untestable: "Only a module's maker knows whether its work could have been finished sooner.",
  }),
  "3.8.3.2/logs": should(DEVICE, "A module's error after the session is logged.", {
    untestable: "FDO gives no access to a device's logs.",
  }),
  "3.8.3.3/preference": may(OWNER, "An owner may address rival modules, and use whichever the device has.", MODULE),
  "3.8.4/parses": must(DEVICE, "A device parses values of any type, even those that it discards."),

  "4.1/uniform": should(ALL, "An implementation handles every message as a StreamMsg, whatever carried it.", {
    untestable: "Concerns the implementation's inner structure.",
  }),
  "4.2/verbatim": must(ALL, "On a stream, messages follow one another with no further framing."),
  "4.2/keep-alive": must(ALL, "A stream is kept alive through long pauses.", KEEP_ALIVES),
  "4.3/request": must(CLIENTS, "A request is a POST of application/cbor to /fdo/101/msg/ and the message's type."),
  "4.3/response": must(SERVERS, "A reply has status 200, and its type in Message-Type."),
  "4.3/token-issued": must(SERVERS, "The first reply of a run has a token of its own in Authorization."),
  "4.3/token-returned": must(CLIENTS, "A client sends the token with every later message of the run."),
  "4.3/token-per-protocol": must(CLIENTS, "A client does not carry a token over into another protocol."),
  "4.3/token-required": must(
    SERVERS,
    "A message with a missing, unknown, finished or other protocol's token is refused.",
  ),
  "4.3/sessions-apart": must(SERVERS, "Runs that overlap in time do not disturb each other."),
  "4.3/first-address": should(DEVICE, "A device tries the owner's addresses in their order."),
  "4.3.1/new-connection": must(SERVERS, "A run goes on when the client opens a new connection for each request."),
  "4.3.1/reconnects": must(DEVICE, "A run goes on when the server closes the connection between two requests."),
  "4.3.1/keep-alive": must(SERVERS, "A server answers within two seconds, or keeps the connection alive.", {
    untestable: "A slower answer is allowed with enough TCP keep-alives, and the text sets no interval for those.",
  }),

  "4.4/format": must(
    TO2,
    "From message 65 on, a body is a tagged Encrypt0, alone or in a tagged Mac0; no other is taken.",
  ),
  "4.4/algorithm": must(TO2, "Its protected headers name the algorithms of the agreed suite; any other is refused."),
  "4.4/integrity": must(TO2, "Its tag or MAC verifies under the session keys; otherwise it is refused."),
  "4.4/fresh-iv": must(TO2, "No IV is used twice under one key."),
  "4.4/ctr-iv": must(TO2, "In CTR mode each side keeps a 12-byte nonce, and a block counter that runs on from 0."),
  "4.4/padding-error": must(
    TO2,
    "In CBC mode, an error does not tell wrong padding from any other failure to decrypt.",
  ),
  "4.4/error-time": must(TO2, "In CBC mode, a failure to decrypt is reported no sooner than a reply would be.", {
    untestable: "The text gives no measure of the expected time, and grants that it is hard to meet.",
  }),
  "4.4/other-suites": must(OWNER, "An owner runs the further suites that it claims, such as encrypt-then-MAC."),
  "4.4/random-source": must(TO2, "IVs come from a cryptographically strong generator.", {
    untestable: "No sample of output can show that a generator is strong; repeats are caught by 4.4/fresh-iv.",
  }),
};
