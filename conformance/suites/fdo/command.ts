/** `assay fdo`: making and extending vouchers, and running the client roles against real servers. */
import { type Command, Option } from "commander";
import { fromHex, hex } from "../../../reference/common/bytes.ts";
import { systemClock } from "../../../reference/common/clock.ts";
import {
  type AsymmetricKey,
  generateKey,
  isPrivate,
  keyToPem,
  parseKeys,
  parsePem,
  sameKey,
  toPem,
  unlessRefused,
} from "../../../reference/common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../../../reference/common/endpoint.ts";
import { InputError } from "../../../reference/common/errors.ts";
import { systemRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { Identity, parseCertificates } from "../../../reference/common/x509/mod.ts";
import { encryptTenant, plainTenant, TenantField } from "../../../reference/fdo-multi-tenancy/tenant.ts";
import { Credential, credentialFor, Device } from "../../../reference/fdo/device.ts";
import { announce, attempt, type JourneyOptions, onboard } from "../../../reference/fdo/journey.ts";
import { KEY_EXCHANGES, type KeyExchange } from "../../../reference/fdo/key_exchange.ts";
import { type Holder, holderOf, type KeyForm, keyOf, usualForm } from "../../../reference/fdo/keys.ts";
import type { Ownership } from "../../../reference/fdo/owner.ts";
import { addressOf, directiveFor, rendezvousInfo } from "../../../reference/fdo/rendezvous_info.ts";
import { requirements } from "../../../reference/fdo/requirements.ts";
import { type Cipher, CIPHERS } from "../../../reference/fdo/tunnel.ts";
import { hmacOf } from "../../../reference/fdo/types.ts";
import { symmetricKeys } from "../../../reference/fdo/verify_voucher.ts";
import { extendVoucher, makeHeader, makeVoucher, ownerKeyOf, Voucher } from "../../../reference/fdo/voucher.ts";
import { privateKeysOf, readVoucherFile, writeVoucherFile } from "../../../reference/fdo/voucher_file.ts";
import { judgeVoucher, TENANT_EXTRA } from "../../../reference/fdo/judge_voucher.ts";
import { printable } from "../../../reports/render/printable.ts";
import { open } from "../../../transports/open.ts";
import { readFile, writeFile } from "../../engine/files.ts";
import { lookup } from "node:dns/promises";
import { existsSync } from "node:fs";

const CREDENTIAL_LABEL = "FDO DEVICE CREDENTIAL";
const PRIVATE = 0o600;
const CA_OPTION = ["--ca <file>", "a PEM authority to trust over https: and tls:"] as const;

export function define(command: Command): void {
  command.command("new").description("make a voucher with no entries, and the credential of its device")
    .requiredOption("--key <file>", "the manufacturer's key; for X5CHAIN, with its certificates")
    .requiredOption("--rendezvous <uri...>", "a directive for each")
    .requiredOption("--out <file>", "where the voucher goes")
    .requiredOption("--credential <file>", "where the device's credential and key go")
    .option("--bypass", "the addresses are the owner's")
    .option("--device-info <text>", "the kind of device", SIMULATOR_NAME)
    .option("--device-certificates <file>", "of a real device, whose key then stays in it")
    .option("--pss", "RSA keys sign with PSS")
    .addOption(
      new Option("--encoding <name>", "of the voucher's keys").choices(["X509", "X5CHAIN", "COSEKEY"]).default("X509"),
    )
    .action(create);
  command.command("extend").description("sign a voucher over to its next owner").argument("<voucher>")
    .option("--key <file>", "the present owner's private key, unless it follows the voucher")
    .requiredOption("--to <file>", "the next owner's public key or certificates")
    .requiredOption("--out <file>", "where the extended voucher goes")
    .option("--tenant <hex>", "a tenant id for the new entry")
    .option("--tenant-keys <file>", "encrypt it with the last of these keys: hex, one a line from index 1")
    .action(extend);
  command.command("register").description("run TO0 at the rendezvous servers that a voucher names").argument(
    "<voucher>",
  )
    .option("--key <file>", "the owner's private key, unless it follows the voucher")
    .requiredOption("--address <uri...>", "where the owner serves TO2")
    .option(...CA_OPTION)
    .action(register);
  command.command("initialise").description("run DI as a new simulated device").argument("<uri>", "the manufacturer")
    .requiredOption("--credential <file>", "where the device's credential and key go")
    .option(...CA_OPTION)
    .action(initialise);
  command.command("onboard").description("run TO1 and TO2 as a simulated device, where its credential leads")
    .requiredOption("--credential <file>", "it is replaced when TO2 succeeds")
    .addOption(new Option("--key-exchange <name>").choices(Object.keys(KEY_EXCHANGES)))
    .addOption(new Option("--cipher <name>").choices(Object.keys(CIPHERS)))
    .option(...CA_OPTION)
    .action(runDevice);
}

const environment = { clock: systemClock, random: systemRandom, rules: new Rules(requirements) };

function network({ ca }: { ca?: string }): JourneyOptions {
  const tls = ca === undefined ? {} : { ca: new TextDecoder().decode(readFile(ca, "The authority")) };
  return {
    connect: (uri, options) => open(uri, { ...options, tls }),
    connectPinned: async (uri, accepts, options) =>
      (await import("../../../transports/pinned.ts")).openPinned(uri, accepts, { ...options, tls }),
    resolve: (name) => lookup(name, { all: true }).then((found) => found.map(({ address }) => address), () => []),
    onFailure: (uri, reason) => console.error(printable(`${uri}: ${reason}`)),
  };
}

interface NewOptions {
  key: string;
  rendezvous: string[];
  out: string;
  credential: string;
  bypass?: true;
  deviceInfo: string;
  deviceCertificates?: string;
  pss?: true;
  encoding: KeyForm["encoding"];
}

function create(given: NewOptions): void {
  [given.out, given.credential].forEach(refuseToReplace);
  const manufacturer = holderFrom(
    given.key,
    (key) => ({ type: given.pss ? "RSAPSS" : usualForm(key).type, encoding: given.encoding }),
  );
  const key = generateKey(manufacturer.publicKey.value.type === "SECP384R1" ? "P-384" : "P-256", systemRandom);
  const certificates = given.deviceCertificates
    ? parseCertificates(readFile(given.deviceCertificates)).map(({ bytes }) => bytes)
    : Identity.root(generateKey("P-256", systemRandom), { subject: `${SIMULATOR_NAME} device CA` }).issue(key, {
      subject: SIMULATOR_NAME,
    }).ders;
  const directives = rendezvousInfo(...given.rendezvous.map((uri) => ({ ...directiveFor(uri), bypass: given.bypass })));
  const header = makeHeader({
    guid: systemRandom.bytes(16),
    rendezvousInfo: directives,
    deviceInfo: given.deviceInfo,
    manufacturer,
    certificates,
  });
  const { type } = header.value.chainHash!;
  const secret = systemRandom.bytes(type === "sha256" ? 32 : 64);
  writeCredential(given.credential, credentialFor(header, secret, type), given.deviceCertificates ? undefined : key);
  writeFile(given.out, writeVoucherFile(makeVoucher(header, hmacOf(type, secret, header.bytes), certificates)));
  console.log(`Wrote ${given.out} and ${given.credential} for the GUID ${hex(header.value.guid)}.`);
}

function extend(
  file: string,
  given: { key?: string; to: string; out: string; tenant?: string; tenantKeys?: string },
): void {
  const { voucher, owner } = ownershipFrom(file, given.key);
  refuseToReplace(given.out);
  const next = holderFrom(given.to, () => owner.publicKey.value);
  const extended = extendVoucher(voucher, owner, next.publicKey, { extra: tenantExtra(given) });
  refuseIfBroken(extended, "The extended voucher would not be valid");
  writeFile(given.out, writeVoucherFile(extended));
  console.log(`Wrote ${given.out}, whose last entry is number ${voucher.entries.length}.`);
}

async function register(file: string, given: { key?: string; address: string[]; ca?: string }): Promise<void> {
  const registration = { addresses: given.address.map(addressOf), waitSeconds: 24 * 3600 };
  const seconds = await announce(environment, ownershipFrom(file, given.key), registration, network(given));
  conclude(
    seconds !== undefined,
    `Registered for ${seconds} seconds.`,
    "No rendezvous server that the voucher names took the registration.",
  );
}

async function initialise(uri: string, given: { credential: string; ca?: string }): Promise<void> {
  refuseToReplace(given.credential);
  const key = generateKey("P-256", systemRandom);
  const device = new Device(environment, { key });
  const header = await attempt(environment, uri, network(given), (exchange) => device.initialise(exchange));
  if (header) writeCredential(given.credential, device.credential!, key);
  conclude(!!header, `Initialised with the GUID ${header && hex(header.value.guid)}.`, "DI did not succeed.");
}

async function runDevice(
  given: { credential: string; keyExchange?: KeyExchange; cipher?: Cipher; ca?: string },
): Promise<void> {
  const blocks = parsePem(new TextDecoder().decode(readFile(given.credential, "The credential")));
  const block = blocks.find(({ label }) => label === CREDENTIAL_LABEL);
  const [credential, [key]] = [block && Credential.parse(block.bytes), privateKeysOf(blocks)];
  if (!credential || !key) {
    throw new InputError(`${given.credential} lacks a credential or its key; \`assay fdo new\` writes both.`);
  }
  const device = new Device(environment, { ...given, key, credential: { ...credential, active: true } });
  const onboarded = await onboard(device, network(given));
  if (onboarded) writeCredential(given.credential, device.credential!, key);
  conclude(
    onboarded,
    `Onboarded. The GUID is now ${hex(device.credential!.guid)}.`,
    "No directive led to an owner that onboarded the device.",
  );
}

function conclude(succeeded: boolean, success: string, failure: string): void {
  if (succeeded) return console.log(success);
  console.error(failure);
  Deno.exitCode = 3;
}

function writeCredential(path: string, credential: Credential, key?: AsymmetricKey): void {
  writeFile(path, toPem(CREDENTIAL_LABEL, Credential.encode(credential)) + (key ? keyToPem(key) : ""), PRIVATE);
}

/** A voucher or a credential that is lost cannot be made again. */
function refuseToReplace(path: string): void {
  if (existsSync(path) && Deno.statSync(path).isFile) {
    throw new InputError(`${path} exists; name another file, or remove it first.`);
  }
}

function refuseIfBroken(voucher: Voucher, what: string): void {
  const rules = new Rules(requirements);
  if (Voucher.decode(Voucher.encode(voucher), rules)) judgeVoucher(voucher, rules);
  const finding = rules.findings.find(({ level, requirement }) =>
    level === "must" && requirement !== "fdo/3.3.4/pss-identifier"
  );
  if (finding) throw new InputError(`${what} (${finding.requirement}): ${finding.message}`);
}

function keysFrom(path: string): AsymmetricKey[] {
  const keys = parseKeys(readFile(path, "The key file")).filter((key) => key.type !== "symmetric");
  if (keys.length === 0) throw new InputError(`${path} holds no ECDSA or RSA key.`);
  return keys;
}

function holderFrom(path: string, formOf: (key: AsymmetricKey) => KeyForm): Holder {
  const [key] = keysFrom(path);
  return holderOf(key, formOf(key), unlessRefused(() => parseCertificates(readFile(path)).map(({ bytes }) => bytes)));
}

function ownershipFrom(path: string, keyPath?: string): Ownership {
  const { voucher, keys } = readVoucherFile(readFile(path, "The voucher"));
  refuseIfBroken(voucher, `${path} is not valid`);
  const publicKey = ownerKeyOf(voucher);
  const key = [...keys, ...keyPath ? keysFrom(keyPath) : []].find((key) =>
    isPrivate(key) && sameKey(key, keyOf(publicKey)!)
  );
  if (!key) {
    throw new InputError(
      "Give the private key of the voucher's present owner with --key; it is the one that its last entry names.",
    );
  }
  return { voucher, owner: { key, publicKey } };
}

function tenantExtra({ tenant, tenantKeys }: { tenant?: string; tenantKeys?: string }): Map<number, Uint8Array> | null {
  if (tenant === undefined && tenantKeys === undefined) return null;
  const id = unlessRefused(() => fromHex(tenant ?? ""));
  if (!id?.length) throw new InputError("--tenant takes the id as pairs of hexadecimal digits.");
  const keys = tenantKeys === undefined ? [] : symmetricKeys(readFile(tenantKeys), "tenant key");
  if (keys.some(({ length }) => length !== 32)) throw new InputError("Tenant keys are AES-256 keys, of 32 bytes each.");
  const field = keys.length > 0 ? encryptTenant(id, keys.at(-1)!, keys.length, systemRandom) : plainTenant(id);
  return new Map([[TENANT_EXTRA, TenantField.encode(field)]]);
}
