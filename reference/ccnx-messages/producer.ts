import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import type { Clock } from "../common/clock.ts";
import { answer } from "../common/endpoint.ts";
import { Rules } from "../common/rules.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { insistOnValid } from "../common/verifier.ts";
import { type Edition, RETURN } from "./numbers.ts";
import { type Draft, mismatch, type Packet, packetFramer, returned, writePacket } from "./messages.ts";
import { readPacket } from "./read.ts";
import { allRequirements } from "./requirements.ts";
import { hashValue } from "./tlv.ts";
import { validates } from "./validation.ts";

/** Answers Interests with the objects that it has been given. */
export class Producer {
  readonly #objects: Packet[] = [];

  constructor(private readonly clock: Clock, private readonly edition: Edition = "draft-03") {}

  /** Gives the hash restriction that asks for this very object. Throws an `InputError` if it would be invalid. */
  publish(object: Omit<Draft, "type">): Uint8Array {
    const rules = new Rules(allRequirements, { edition: this.edition });
    const packet = readPacket(writePacket({ ...object, type: "object" }, this.edition), rules, this.edition);
    insistOnValid(rules, "CCNx");
    this.#objects.push(packet!);
    return hashValue(packet!.body);
  }

  /** Works on a link until it closes. Of several objects that satisfy an Interest, the newest is sent. */
  serve(link: Link): Promise<void> {
    return answer(new FramedLink(link, packetFramer), ({ bytes }) => {
      const interest = readPacket(bytes, UNJUDGED, this.edition);
      if (interest?.type !== "interest" || interest.lifetime === 0) return undefined;
      if (interest.validation?.algorithm === "crc32c" && !validates(interest.validation, [])) {
        return { bytes: returned(bytes, RETURN.malformedInterest) };
      }
      const now = this.clock.now();
      const object = this.#objects.findLast((one) => (one.expiry ?? Infinity) > now && !mismatch(interest, one));
      return { bytes: object?.bytes ?? returned(bytes, RETURN.noRoute) };
    });
  }
}
