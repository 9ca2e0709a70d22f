import { isFirmwareError } from "../../../../reference/cerberus-challenge/capture.ts";
import * as commands from "../../../../reference/cerberus-challenge/messages.ts";
import type { CommandName, RequestOf, ResponseOf } from "../../../../reference/cerberus-challenge/messages.ts";
import { LegacyClient } from "../../../../reference/cerberus-challenge/host/legacy.ts";
import { UNJUDGED } from "../../../../reference/cerberus-challenge/conversation.ts";
import { Register } from "../../../../reference/cerberus-challenge/legacy.ts";
import * as message from "../../../../reference/cerberus-challenge/header.ts";
import { hex } from "../../../../reference/common/bytes.ts";
import { BASELINE } from "../../../../reference/mctp/packet.ts";
import type { Identification, Session } from "../../../engine/mod.ts";
import { Driver } from "./driver.ts";
import type { Facts, Feature, RotShape } from "./shape.ts";

const PFM_SUPPORT = 0x80;

function describeIds(
  { vendor = 0, device = 0, subsystemVendor = 0, subsystem = 0 }: Partial<ResponseOf<"deviceId">>,
): string {
  return [vendor, device, subsystemVendor, subsystem].map((id) => id.toString(16).padStart(4, "0")).join(":");
}

/** As many fields of the response as can be read, or undefined after a refusal or silence. */
async function glance<N extends CommandName>(
  rot: Driver,
  name: N,
  fields: RequestOf<N>,
): Promise<Partial<ResponseOf<N>> | undefined> {
  const packets = rot.packets(message.encodeMessage(message.request(name, fields)));
  const body = await rot.attempt(packets, rot.timeout + rot.cryptoTimeout);
  if (body && rot.responseTag !== packets[0].tag) rot.facts.tagsMatch = false;
  const { code, response = commands.layout({}) } = commands.commandOf(name);
  if (!body || !message.isCerberus(body) || message.contentOf(body).code !== code) return undefined;
  return response.read(message.contentOf(body).payload).value as Partial<ResponseOf<N>>;
}

async function identifyLegacy(
  rot: Driver,
  { settings, inconclusive }: Session<RotShape>,
): Promise<Identification<RotShape>> {
  if (rot.facts.binding !== "smbus") {
    inconclusive("The legacy registers need i2c: or udp://, and this link is a stream.");
  }
  const legacy = new LegacyClient(rot, { pec: settings.legacyPec, measurement: settings.legacyMeasurement });
  const ids = await legacy.block(Register.deviceId) ?? inconclusive("The device id register cannot be read.");
  const version = await legacy.block(Register.firmwareVersion) ?? new Uint8Array(0);
  const identity = {
    firmware: message.textOf(version),
    ids: describeIds(commands.COMMANDS.deviceId.response.read(ids).value),
  };
  return { identity, facts: rot.facts, features: ["legacy"] };
}

async function featuresOf(rot: Driver): Promise<Feature[]> {
  const { mode = 0, features = 0 } = rot.facts.capabilities;
  const { port } = rot;
  const has: Record<Feature, unknown> = {
    platform: commands.isPlatform({ mode }),
    sessions: mode & commands.Mode.confidentiality,
    pfm: features & PFM_SUPPORT,
    log: (await glance(rot, "logInfo", {}))?.attestation,
    pmr: await glance(rot, "getPmr", { pmr: 0, nonce: new Uint8Array(commands.NONCE_BYTES) }),
    unseal: await glance(rot, "unsealResult", {}),
    recovery: await glance(rot, "recoveryId", { port, identifier: undefined }),
    "host-state": await glance(rot, "hostState", { port }),
  };
  return (Object.keys(has) as Feature[]).filter((feature) => has[feature]);
}

export async function identify(session: Session<RotShape>): Promise<Identification<RotShape>> {
  const binding = session.wire.kind === "stream" ? "serial" : "smbus";
  const facts: Facts = { binding, eid: 0, tagsMatch: false, capabilities: {}, features: [] };
  const rot = new Driver(session, facts, UNJUDGED);
  if (session.settings.interface === "legacy") return await identifyLegacy(rot, session);
  facts.tagsMatch = true;
  await rot.locate();
  facts.eid = rot.places.eid;
  const capabilities = await glance(rot, "capabilities", rot.offerOf(BASELINE, message.MAX_MESSAGE));
  const version = await glance(rot, "firmwareVersion", { area: 0 });
  if (!capabilities && !version) {
    session.inconclusive(
      `No Cerberus device answers at the endpoint id ${facts.eid}: check the address, and the eid setting.`,
    );
  }
  facts.capabilities = capabilities ?? {};
  rot.cryptoTimeout = 100 * (capabilities?.cryptoTimeout ?? 0);
  const identity = {
    firmware: message.textOf(version?.version ?? new Uint8Array(0)),
    ids: describeIds(await glance(rot, "deviceId", {}) ?? {}),
    chip: hex((await glance(rot, "deviceInformation", { index: 0 }))?.data ?? new Uint8Array(0)),
  };
  facts.features = await featuresOf(rot);
  const reserved = message.encodeMessage({ code: commands.FIRST_RESERVED_COMMAND + 5, payload: new Uint8Array(0) });
  const refusal = await rot.attempt(rot.packets(reserved));
  // Errors in any other form are allowed by both editions, so they show nothing.
  const edition = refusal && isFirmwareError(refusal) ? "firmware-2026" : undefined;
  return { identity, facts, edition, features: facts.features, settings: { eid: facts.eid } };
}
