/** What a platform RoT does as the master of its components (7). */
import { type Link, LinkError } from "../../../transports/link.ts";
import { utf8 } from "../../common/bytes.ts";
import { sha256 } from "../../common/crypto/mod.ts";
import { CerberusError, Host, type HostOptions } from "../host/host.ts";
import type { Rot } from "./rot.ts";

const COMPONENT_EVENT = 0xe0000200;

/** Challenges a component against the active CFM, records the outcome in PMR1, and says whether it passed. */
export async function attestComponent({ state }: Rot, link: Link, anchors: HostOptions["anchors"]): Promise<boolean> {
  const listed = state.stored.stores.cfm.active?.content ?? new Uint8Array(0);
  const measurements = Array.from(
    { length: listed.length >> 5 },
    (_, index) => listed.slice(32 * index, 32 * index + 32),
  );
  const host = new Host(link, state, { anchors, measurements, places: { hostEid: state.settings.eid, eid: 0 } });
  const passed = await host.negotiate().then(() =>
    state.rules.waived("cerberus-challenge/6.31/attest") ? undefined : host.attest()
  ).then(() => true, (error) => {
    if (error instanceof CerberusError || error instanceof LinkError) return false;
    throw error;
  });
  const data = utf8(`component ${passed ? "passed" : "failed"}`);
  state.live.measurements.push({ pmr: 1, eventType: COMPONENT_EVENT, digest: sha256(data), data });
  return passed;
}
