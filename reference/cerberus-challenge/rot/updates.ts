/** Manifests, firmware, recovery images and resetting the configuration (6.23 to 6.49). */
import { concat, concatAll, equal, littleEndian, utf8 } from "../../common/bytes.ts";
import { ErrorCode, NONCE_BYTES, type ResponseOf, Update } from "../messages.ts";
import { type ImageKind, type Manifest, readManifest } from "../manifest.ts";
import { padded } from "../header.ts";
import type { CerberusId } from "../requirements.ts";
import { isSigned, signed } from "../session.ts";
import { type Call, type Handlers, present, refuseIf, type RotState, type Store } from "./state.ts";

/** The text leaves the values to another document. */
const Status = { success: 0, receiving: 1, rejected: 2, noneStarted: 0x0a } as const;
const MAX_IMAGE_BYTES = 0xffff;
const TOKEN_BYTES = 32;
const NOTHING = new Uint8Array(0);

const CHECKS: Partial<Record<ImageKind, { signature: CerberusId; forward: CerberusId }>> = {
  pfm: { signature: "cerberus-challenge/6.26/signature", forward: "cerberus-challenge/6.26/forward-only" },
  cfm: { signature: "cerberus-challenge/6.30/signature", forward: "cerberus-challenge/6.30/forward-only" },
  pcd: { signature: "cerberus-challenge/6.35/signature", forward: "cerberus-challenge/6.35/forward-only" },
};

export function emptyStores(): Record<ImageKind, Store> {
  const empty = (): Store => ({ status: Status.noneStarted });
  return { pfm: empty(), cfm: empty(), pcd: empty(), firmware: empty(), recovery: empty() };
}

export function commit(store: Store): void {
  store.active = store.pending ?? store.active;
  store.pending = store.incoming = store.rebootOnly = undefined;
}

function storeOf(kind: ImageKind, { stored, settings }: RotState, port: number = 0): Store {
  refuseIf(port !== 0 || (settings.role !== "platform" && (kind === "cfm" || kind === "pcd")));
  return stored.stores[kind];
}

function prepare(kind: ImageKind, size: number, call: Call, port?: number): void {
  const store = storeOf(kind, call, port);
  refuseIf(size === 0 || size > MAX_IMAGE_BYTES);
  store.pending = store.rebootOnly = undefined;
  store.incoming = { size, parts: [], received: 0 };
  store.status = Status.receiving;
}

function append(kind: ImageKind, data: Uint8Array, call: Call, port?: number): void {
  const store = storeOf(kind, call, port);
  const incoming = present(store.incoming);
  refuseIf(incoming.received + data.length > incoming.size);
  incoming.parts.push(data);
  incoming.received += data.length;
  if (incoming.received < incoming.size) return;
  store.incoming = undefined;
  store.pending = accepted(kind, concatAll(incoming.parts), store, call);
  store.status = store.pending ? Status.success : Status.rejected;
}

function accepted(
  kind: ImageKind,
  bytes: Uint8Array,
  { active }: Store,
  { settings, rules }: Call,
): Manifest | undefined {
  const manifest = readManifest(kind, bytes, settings.manifestKey);
  const checks = CHECKS[kind];
  if (!manifest || !checks) return manifest?.genuine ? manifest : undefined;
  if (rules.broken(checks.signature, !manifest.genuine)) return undefined;
  return rules.broken(checks.forward, !!active && manifest.id <= active.id) ? undefined : manifest;
}

function activate(kind: ImageKind, activation: number, call: Call, port?: number): void {
  const store = storeOf(kind, call, port);
  refuseIf(activation > 1 || !store.pending);
  refuseIf(call.rules.broken("cerberus-challenge/6.27/reboot-only", activation === 1 && !!store.rebootOnly));
  const ignored = (kind === "pfm" && call.rules.waived("cerberus-challenge/6.27/immediate")) ||
    (kind === "cfm" && call.rules.waived("cerberus-challenge/6.31/immediate"));
  if (activation === 1 && !ignored) commit(store);
  else store.rebootOnly = true;
}

/** A component has no CFM or PCD, and says so as the open firmware does. */
function inRegion(kind: ImageKind, region: number, { stored }: Call, port: number = 0): Manifest | undefined {
  refuseIf(port !== 0 || region > 1);
  return region === 0 ? stored.stores[kind].active : stored.stores[kind].pending;
}

const platformId = (manifest?: Manifest): Uint8Array => utf8(`${manifest?.platform ?? ""}\0`);
const versionId = (manifest?: Manifest): Uint8Array => littleEndian(manifest?.id ?? 0, 4);

function identify(manifest: Manifest | undefined, identifier: number = 0): ResponseOf<"pfmId"> {
  refuseIf(identifier > 1);
  return { valid: Number(!!manifest), id: identifier === 0 ? versionId(manifest) : platformId(manifest) };
}

function list(manifest: Manifest | undefined, offset: number, { room }: Call): ResponseOf<"pfmSupported"> {
  const part = manifest?.content.subarray(offset, offset + room - 5) ?? NOTHING;
  return { valid: Number(!!manifest), version: manifest?.id ?? 0, list: part };
}

function progress(update: number, port: number, call: Call): ResponseOf<"extendedUpdateStatus"> {
  if (update === Update.reset) return { status: call.live.resetStatus, remaining: 0 };
  if (update === Update.hostFirmware) return { status: Status.noneStarted, remaining: 0 };
  const kind = present((Object.keys(call.stored.stores) as ImageKind[]).find((kind) => Update[kind] === update));
  const { status, incoming } = storeOf(kind, call, port);
  return { status, remaining: incoming ? incoming.size - incoming.received : 0 };
}

function resetConfiguration(
  operation: number,
  authorization: Uint8Array,
  call: Call,
): ResponseOf<"resetConfiguration"> | void {
  const { live, stored, settings, random, rules } = call;
  refuseIf(operation > 1);
  const tokens = live.tokens.get(operation) ?? [];
  if (authorization.length === 0) {
    const token = random.bytes(TOKEN_BYTES);
    live.tokens.set(operation, [token, ...rules.waived("cerberus-challenge/6.43/new-token") ? tokens.slice(0, 1) : []]);
    return { token };
  }
  const token = authorization.subarray(0, TOKEN_BYTES);
  const forged = !isSigned(settings.manifestKey, authorization.subarray(TOKEN_BYTES), token);
  const refused = !tokens.some((issued) => equal(issued, token)) ||
    rules.broken("cerberus-challenge/6.43/signed-token", forged);
  const spent = refused
    ? rules.waived("cerberus-challenge/6.43/failure-keeps-token")
    : !rules.waived("cerberus-challenge/6.43/single-use");
  if (spent) live.tokens.delete(operation);
  refuseIf(refused, ErrorCode.authentication);
  live.resetStatus = Status.success;
  if (rules.waived(`cerberus-challenge/6.43/${operation === 1 ? "factory" : "erases"}`)) return;
  const { pfm, cfm, pcd, recovery } = emptyStores();
  stored.stores = { ...stored.stores, pfm, cfm, ...(operation === 1 && { pcd, recovery }) };
  if (operation === 1) stored.pairingKey = undefined;
}

export const NO_RESET_YET: number = Status.noneStarted;

export const updates: Handlers = {
  pfmId: ({ port, region, identifier }, call) => identify(inRegion("pfm", region, call, port), identifier),
  pfmSupported: ({ port, region, offset }, call) => list(inRegion("pfm", region, call, port), offset, call),
  preparePfm: ({ port, size }, call) => prepare("pfm", size, call, port),
  updatePfm: ({ port, data }, call) => append("pfm", data, call, port),
  activatePfm: ({ port, activation }, call) => activate("pfm", activation, call, port),
  cfmId: ({ region, identifier }, call) => identify(inRegion("cfm", region, call), identifier),
  cfmSupported: ({ region, offset }, call) => list(inRegion("cfm", region, call), offset, call),
  prepareCfm: ({ size }, call) => prepare("cfm", size, call),
  updateCfm: ({ data }, call) => append("cfm", data, call),
  activateCfm: ({ activation }, call) => activate("cfm", activation, call),
  pcdId: ({ identifier }, call) => identify(inRegion("pcd", 0, call), identifier),
  preparePcd: ({ size }, call) => prepare("pcd", size, call),
  updatePcd: ({ data }, call) => append("pcd", data, call),
  activatePcd: ({ activation = 1 }, call) => activate("pcd", activation, call),
  prepareFirmware: ({ size }, call) => prepare("firmware", size, call),
  updateFirmware: ({ data }, call) => append("firmware", data, call),
  activateFirmware: (_, call) => activate("firmware", 1, call),
  prepareRecovery: ({ port, size }, call) => prepare("recovery", size, call, port),
  updateRecovery: ({ port, data }, call) => append("recovery", data, call, port),
  activateRecovery: ({ port }, call) => activate("recovery", 1, call, port),
  recoveryId({ port, identifier = 0 }, call): ResponseOf<"recoveryId"> {
    const image = inRegion("recovery", 0, call, port);
    refuseIf(identifier > 1);
    return { id: identifier === 0 ? padded(image ? String(image.id) : "", 32) : platformId(image) };
  },
  recoverFirmware({ port, enter }, call): void {
    refuseIf(enter > 1 || (enter === 1 && !storeOf("recovery", call, port).active));
    call.live.recovering = enter === 1;
  },
  updateStatus: ({ update, port }, call) => progress(update, port, call),
  extendedUpdateStatus: ({ update, port }, call) => progress(update, port, call),
  resetConfiguration: ({ operation, authorization }, call) => resetConfiguration(operation, authorization, call),
  configurationIds(_, { stored, random, payload }): ResponseOf<"configurationIds"> {
    const { pfm, cfm, pcd } = stored.stores;
    const [pfms, cfms] = [pfm, cfm].map(({ active }) => active ? [active] : []);
    const all = [...pfms, ...cfms, pcd.active];
    const ids = concat(...all.map(versionId), ...all.map(platformId));
    const nonce = random.bytes(NONCE_BYTES);
    const signature = signed(stored.identity.alias.key, payload, nonce, Uint8Array.of(pfms.length, cfms.length), ids);
    return { nonce, pfms: pfms.length, cfms: cfms.length, idsAndSignature: concat(ids, signature) };
  },
};
