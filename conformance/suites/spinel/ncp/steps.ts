/** Preparations that several topics share. */
import { fromHex } from "../../../../reference/common/bytes.ts";
import { about, command, type Frame, isRefusal } from "../../../../reference/spinel/frame.ts";
import { ECHO_REQUEST, encodeEcho } from "../../../../reference/spinel/icmp.ts";
import { Role, ScanState, Status } from "../../../../reference/spinel/numbers.ts";
import type { PropertyName } from "../../../../reference/spinel/properties.ts";
import type { Context } from "../../../engine/mod.ts";
import type { NcpShape } from "./shape.ts";

type NcpContext = Context<NcpShape>;

/** Whether a GET shows that the property exists. Some have no value until the NCP is attached. */
export function isPresent({ propertyId, status = 0 }: Frame): boolean {
  return propertyId !== 0 || status === Status.INVALID_STATE || status >= 16384;
}

/** No property of 7.2 is required, so a test that reads some applies only to an NCP that has them. */
export async function onlyWith({ ncp, notApplicable }: NcpContext, ...names: PropertyName[]): Promise<void> {
  for (const name of names) if (!isPresent(await ncp.get(name))) notApplicable(`It has no ${name}.`);
}

/** An RCP takes radio settings only while its PHY is on. */
export async function wakeRadio({ ncp, facts }: NcpContext): Promise<void> {
  if (facts.rcp) await ncp.change("PHY_ENABLED", true);
}

export async function startScan(context: NcpContext, kind: number, channels: number[], period: number): Promise<Frame> {
  const { ncp, facts } = context;
  await ncp.change(facts.rcp ? "PHY_ENABLED" : "NET_IF_UP", true);
  await ncp.change("MAC_SCAN_MASK", channels);
  await ncp.change("MAC_SCAN_PERIOD", period);
  ncp.updates.length = 0;
  return await ncp.set("MAC_SCAN_STATE", kind);
}

/** Whether the scan ends in time. The draft does not say that its end is announced, so the state is also read. */
export async function scanEnds({ ncp, timeout }: NcpContext): Promise<boolean> {
  const isIdle = ({ property, values }: Frame): boolean =>
    property?.name === "MAC_SCAN_STATE" && values[0] === ScanState.IDLE;
  return await ncp.update(isIdle, 2 * timeout) !== undefined || isIdle(await ncp.get("MAC_SCAN_STATE"));
}

/** Forgets any network, now and again after the test. Only destructive tests may do this. */
export async function startAfresh({ ncp, defer }: NcpContext): Promise<void> {
  const wipe = async (): Promise<void> => {
    await ncp.set("NET_STACK_UP", false);
    await ncp.ask(command("NET_CLEAR"));
    await ncp.reset();
  };
  await wipe();
  defer(wipe);
}

/** Gives the NCP the credentials of a network that exists nowhere else, and brings its interface up (C.2). */
export async function configure(context: NcpContext): Promise<void> {
  const { ncp, entropy } = context;
  await startAfresh(context);
  // OpenThread forms a network only from a whole dataset, which it can make up itself.
  const dataset = ncp.edition.extended ? await ncp.get("THREAD_NEW_DATASET") : undefined;
  if (dataset && !isRefusal(dataset)) {
    ncp.need(await ncp.ask(about("SET", "THREAD_ACTIVE_DATASET", dataset.payload)), "Setting the dataset");
  } else {
    ncp.need(await ncp.set("NET_XPANID", entropy.bytes(8)), "Setting the extended PAN id");
    ncp.need(await ncp.set("MAC_15_4_PANID", entropy.int(0x1000, 0xefff)), "Setting the PAN id");
    ncp.need(await ncp.set("NET_NETWORK_NAME", "Conformance"), "Setting the name");
    ncp.need(await ncp.set("NET_MASTER_KEY", entropy.bytes(16)), "Setting the key");
  }
  ncp.need(await ncp.set("NET_IF_UP", true), "Bringing the interface up");
}

/** Makes a configured NCP the leader of its own network. */
export async function lead({ ncp, settings, inconclusive }: NcpContext): Promise<void> {
  ncp.need(await ncp.set("NET_STACK_UP", true), "Bringing the stack up");
  const leads = ({ property, values }: Frame): boolean => property?.name === "NET_ROLE" && values[0] === Role.LEADER;
  // Asking for the role saves the search for a parent, where the NCP allows it.
  if (leads(await ncp.set("NET_ROLE", Role.LEADER)) || await ncp.update(leads, settings.attachTime)) return;
  if (!leads(await ncp.get("NET_ROLE"))) inconclusive("The NCP did not form a network.");
}

export async function formNetwork(context: NcpContext): Promise<void> {
  await configure(context);
  await lead(context);
}

/** An echo request from the NCP's own address, to the mesh's nodes unless a destination is given. */
export async function echoRequest(
  { ncp }: NcpContext,
  destination?: Uint8Array,
  from: "IPV6_ML_ADDR" | "IPV6_LL_ADDR" = "IPV6_ML_ADDR",
): Promise<Uint8Array> {
  const source = await ncp.read<Uint8Array>(from);
  destination ??= fromHex("ff020000000000000000000000000001");
  return encodeEcho({ type: ECHO_REQUEST, source, destination, body: fromHex("a55a0001") });
}
