/** The first exchanges: the checksum, the edition, and what the NCP says it is (C.1). */
import { hex } from "../../../../reference/common/bytes.ts";
import type { Binding } from "../../../../reference/spinel/binding.ts";
import { editionNamed, editionOf } from "../../../../reference/spinel/editions.ts";
import { about, decodeFrame, withHeader } from "../../../../reference/spinel/frame.ts";
import { decodeHdlc, encodeHdlc, type FcsName, hdlcFramer } from "../../../../reference/spinel/hdlc.ts";
import { Cap, InterfaceType, nameIn } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import type { PropertyName } from "../../../../reference/spinel/properties.ts";
import type { Message } from "../../../../transports/link.ts";
import type { Identification, Session } from "../../../engine/mod.ts";
import { NcpDriver } from "./driver.ts";
import type { NcpShape } from "./shape.ts";

export async function identify(session: Session<NcpShape>, chosen?: string): Promise<Identification<NcpShape>> {
  const { framing, spiCrcCovers, fcs } = session.settings;
  const binding: Binding = {
    framing,
    spiCrcCovers,
    fcs: framing === "hdlc" ? await greet(session) : fcs === "detect" ? "x25" : fcs,
  };
  const transactions = { last: 3, open: new Set([1, 2, 3]) };
  // The tests ask for all of this again, and judge it then.
  const ncp = new NcpDriver(session, binding, transactions, false);
  const read = async (name: PropertyName): Promise<Value[]> => {
    const { command, property, values } = await ncp.get(name);
    if (command !== "IS") session.inconclusive("The peer does not answer as an NCP does.");
    return property?.name === name ? values : [];
  };

  const [major, minor] = await read("PROTOCOL_VERSION") as (number | undefined)[];
  const edition = minor === undefined ? undefined : editionOf(minor).name;
  const [firmware = "unknown"] = await read("NCP_VERSION") as string[];
  const [interfaceType] = await read("INTERFACE_TYPE") as (number | undefined)[];
  const [capabilities = []] = await read("CAPS") as number[][];
  const [address = new Uint8Array(0)] = await read("HWADDR") as Uint8Array[];
  const rcp = capabilities.includes(Cap.CONFIG_RADIO) && editionNamed(chosen ?? edition ?? session.edition).extended;
  const features = capabilities.map((capability) => nameIn(Cap, capability));
  return {
    identity: {
      firmware,
      protocol: `${major}.${minor}`,
      kind: `${nameIn(InterfaceType, interfaceType ?? NaN)} ${rcp ? "RCP" : "NCP"}`,
      "EUI-64": hex(address),
      framing: `${framing}, with the ${binding.fcs} checksum`,
      capabilities: features.join(" "),
    },
    facts: { binding, interfaceType, capabilities, rcp, transactions },
    edition,
    features,
    contradictions: binding.fcs === "kermit" && edition === "openthread-4.3"
      ? ["The device reports OpenThread's version, and uses the KERMIT checksum where OpenThread uses X-25."]
      : [],
    settings: { fcs: binding.fcs },
  };
}

/** Asks with each checksum in one go, since a device discards the wrong one, and gives that of the answer. */
async function greet({ wire, settings, timeout }: Session<NcpShape>): Promise<FcsName> {
  const candidates: FcsName[] = settings.fcs === "detect" ? ["kermit", "x25"] : [settings.fcs];
  const ask = async (): Promise<void> => {
    for (const [index, fcs] of candidates.entries()) {
      await wire.send(encodeHdlc(withHeader(about("GET", "PROTOCOL_VERSION"), { tid: index + 1 }), fcs));
    }
  };
  let restarted = false;
  const answer = ({ bytes }: Message): FcsName | "restarted" | undefined => {
    const { frame, fcs } = decodeHdlc(bytes);
    if (!fcs || frame.length === 0 || !candidates.includes(fcs)) return undefined;
    const { command, tid } = decodeFrame(frame, editionNamed("draft-00"));
    if (command !== "IS") return undefined;
    return tid !== 0 ? fcs : restarted ? undefined : "restarted";
  };
  wire.framer = hdlcFramer;
  await ask();
  const first = await wire.pollFor(answer);
  if (first && first !== "restarted") return first;
  // Opening the port may have reset the device, which then missed the question.
  restarted = true;
  const late = first && await wire.pollFor(answer, { timeout: timeout / 4 });
  if (!late) await ask();
  return (late ?? await wire.waitFor(answer, { timeout, what: "the protocol version" })) as FcsName;
}
