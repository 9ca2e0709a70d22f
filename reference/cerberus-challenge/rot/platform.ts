/** What a platform RoT does as the master of its components (7). */
import { type Link, LinkError } from "../../../transports/link.ts";
import { utf8 } from "../../common/bytes.ts";
import { sha256 } from "../../common/crypto/mod.ts";
import { CerberusError, Host, type HostOptions } from "../host/host.ts";
import type { Rot } from "./rot.ts";

const COMPONENT_EVENT = 0xe0000200;

/** Challenges a component against the active CFM, records the outcome in PMR1, and releases it if it passed. */
export async function attestComponent({ state }: Rot, link: Link, anchors: HostOptions["anchors"]): Promise<boolean> {
  const listed = state.stored.stores.cfm.active?.content ?? new Uint8Array(0);
  const measurements = Array.from(
    { length: listed.length >> 5 },
    (_, index) => listed.slice(32 * index, 32 * index + 32),
  );
  const host = new Host(link, state, { anchors, measurements, places: { hostEid: state.settings.eid, eid: 0 } });
  let answered = false;
  const failure = await host.negotiate().then(() => {
    answered = true;
    return state.rules.waived("cerberus-challenge/6.31/attest") ? undefined : host.attest();
  }).then(() => undefined, (error): Error => {
    if (error instanceof CerberusError || error instanceof LinkError) return error;
    throw error;
  });
  const passed = !failure;
  const mismatch = failure instanceof CerberusError && failure.rule === "cerberus-challenge/5.1.1/verify-measurement";
  const rule = !answered ? "1.1/power-sequence" : mismatch ? "7.1/policy" : "7/release";
  state.live.released = !state.rules.broken(`cerberus-challenge/${rule}`, !passed);
  const data = utf8(`component ${passed ? "passed" : "failed"}`);
  state.live.measurements.push({ pmr: 1, eventType: COMPONENT_EVENT, digest: sha256(data), data });
  return passed;
}
