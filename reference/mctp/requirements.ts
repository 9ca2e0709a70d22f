import { type Catalogue, catalogue, type IdOf, must, should } from "../common/catalogue.ts";
import type { Rules } from "../common/rules.ts";

const rot = ["rot"];
const both = ["rot", "host"];

const rules = {
  "DSP0236/equal-sizes": must(both, "All packets of a message but the last are equally long, and the last no longer."),
  "DSP0236/baseline": must(both, "A packet that does not end its message carries at least 64 bytes."),
  "DSP0236/first-sequence": must(rot, "A message is assembled whatever sequence number it starts from."),
  "DSP0236/restart": must(rot, "A new start drops the unfinished message with the same tag."),
  "DSP0236/no-start": must(rot, "A packet that continues no message is not acted on."),
  "DSP0236/sequence-gap": must(rot, "A message with a wrong sequence number in it is not acted on."),
  "DSP0236/uneven-packet": must(rot, "A message whose middle packet differs in size from the first is not acted on."),
  "DSP0236/other-version": must(rot, "A packet with an unknown header version is not acted on."),
  "DSP0236/stray-response": must(rot, "A response that nobody asked for is not taken for a request."),
  "DSP0236/other-eid": must(rot, "A packet for another endpoint is not acted on."),
  "DSP0236/other-type": must(rot, "A message of a type or vendor that the endpoint lacks is not acted on."),
  "DSP0236/control-header": must(rot, "A control response repeats the instance and the command, with Rq and D clear."),
  "DSP0236/control-layout": must(rot, "A successful control response has the fields of its command."),
  "DSP0236/control-failure": should(rot, "A control response that reports a failure ends at its completion code."),
  "DSP0236/control-unsupported": must(rot, "An unknown control command gets a response that reports a failure."),
  "DSP0236/reserved-eid": must(rot, "Set Endpoint ID refuses the broadcast id."),
  "DSP0253/frame": must(both, "A serial frame has two flags, revision 1, its packet's length, and escaped bytes."),
  "DSP0253/checksum": must(both, "A serial frame ends in the right frame check sequence."),
  "DSP0253/bad-checksum": must(rot, "A serial frame with a wrong frame check sequence is not acted on."),
};

/** What Cerberus borrows from MCTP. Sections are the DMTF's document numbers. */
export const mctpRequirements: Catalogue<`mctp/${keyof typeof rules}`> = catalogue("mctp", rules);

export type MctpId = IdOf<typeof mctpRequirements>;

/** What this folder needs of a `Rules`, whose catalogue may hold other ids too. */
export type MctpRules = Pick<Rules<MctpId>, "broken">;
