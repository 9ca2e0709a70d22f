import { existsSync } from "node:fs";
import type { Command } from "commander";
import { hex } from "../../../reference/common/bytes.ts";
import { InputError } from "../../../reference/common/errors.ts";
import { systemRandom } from "../../../reference/common/random.ts";
import { formatUuid, parseUuid, uuidFromName } from "../../../reference/common/uuid.ts";
import { contradict, Op, operationToken } from "../../../reference/gp-ofl/descriptors.ts";
import { DEFAULT_SEGMENT_BYTES, makeImage, writeImage } from "../../../reference/gp-ofl/image.ts";
import { AES_128, AES_256 } from "../../../reference/gp-ofl/messages.ts";
import { parseTransportKey } from "../../../reference/gp-ofl/verify_image.ts";
import { type Header, readHeader } from "../../../reference/gp-vpp-firmware-format/messages.ts";
import { ASSUMED_PLATFORM } from "../../../reference/gp-vpp-firmware-format/platform.ts";
import { firmwareVerifier } from "../../../reference/gp-vpp-firmware-format/verify.ts";
import { checkNotReplaced } from "../../cli/outputs.ts";
import { write } from "../../cli/terminal.ts";
import { readFile, writeFile } from "../../engine/files.ts";

type Given =
  & Record<"out" | "transportKey" | "maker" | "operations" | "segmentSize", string>
  & Partial<Record<"id" | "privateId" | "family" | "from" | "to" | "group" | "groupSecret", string>>
  & Partial<Record<"raw" | "aes256" | "bigEndian", boolean>>;

export function define(command: Command): void {
  command.argument("<firmware>", "a VPP firmware, or with --raw any file")
    .requiredOption("--out <file>", "where to write the image")
    .requiredOption("--transport-key <file>", "the key that the delivery server shares; made if the file is absent")
    .requiredOption("--maker <urn>", "the firmware's maker; each identifier is a URN or a UUID")
    .option("--id <urn>", "the public identifier; by default that of the VPP header")
    .option("--family <urn>", "the family; by default that of the VPP header")
    .option("--private-id <urn>", "the private identifier, which an update needs; by default a new one")
    .option("--from <version>", "makes it an update of this version")
    .option("--to <version>", "the version after loading; by default that of the VPP header, or 1")
    .option("--group <urn>", "registers the firmware for multicast updates, with --group-secret")
    .option("--group-secret <file>", "up to 128 bytes")
    .option("--operations <list>", `of ${Object.keys(Op).join(", ")}`, "load,enable,updateAllowed,localDeleteAllowed")
    .option("--segment-size <bytes>", "a multiple of 16", String(DEFAULT_SEGMENT_BYTES))
    .option("--aes256", "encrypt the segments with AES-256")
    .option("--raw", "the file has no VPP header")
    .option("--big-endian", "with --raw, the chip's byte order")
    .action(image);
}

function identifier(flag: string, text: string | undefined, otherwise?: Uint8Array): Uint8Array {
  const id = text === undefined ? otherwise : /^urn:/.test(text) ? uuidFromName(text) : parseUuid(text);
  if (!id) throw new InputError(`Give ${flag} a URN, such as urn:example.com:name, or a UUID.`);
  return id;
}

function version(flag: string, text: string | undefined, otherwise: number): number {
  if (text === undefined) return otherwise;
  if (!/^(\d+|0x[\da-f]+)$/i.test(text) || Number(text) > 0xffff) throw new InputError(`${flag} is from 0 to 65535.`);
  return Number(text);
}

function operations(list: string): number {
  const asked = list.split(",").reduce((sum, name) => {
    if (!Object.hasOwn(Op, name)) {
      throw new InputError(`There is no operation "${name}", only ${Object.keys(Op).join(", ")}.`);
    }
    return sum | Op[name as keyof typeof Op];
  }, 0);
  if (contradict(asked)) throw new InputError(`Two of the operations ${list} contradict each other.`);
  return asked;
}

async function soundHeader(bytes: Uint8Array): Promise<Header> {
  const broken = (await firmwareVerifier.verify({ bytes }, {})).findings.find(({ level }) => level === "must");
  if (broken) {
    throw new InputError(`The VPP header breaks ${broken.requirement}. Mend it, or give --raw if it has none.`);
  }
  return readHeader(bytes, ASSUMED_PLATFORM.typeLlos)!;
}

/** The header's segment includes the zeros after it, where the file has them. */
function headerBytes(firmware: Uint8Array, { end }: Header): number {
  const aligned = end + (-end & 15);
  return firmware.subarray(end, aligned).some(Boolean) ? end : aligned;
}

async function image(file: string, given: Given): Promise<void> {
  checkNotReplaced(given.out, {
    "the firmware": file,
    "the transport key": given.transportKey,
    "the group's secret": given.groupSecret,
  });
  const firmware = readFile(file, "The firmware");
  if (firmware.length === 0) throw new InputError(`The firmware ${file} is empty.`);
  if (!given.group !== !given.groupSecret) throw new InputError("Give --group and --group-secret together.");
  const header = given.raw ? undefined : await soundHeader(firmware);
  const made = makeImage(firmware, {
    UUID_P: identifier(
      "--private-id",
      given.privateId,
      given.from ? undefined : uuidFromName(`urn:assay:${hex(systemRandom.bytes(16))}`),
    ),
    UUID_I: identifier("--id", given.id, header?.firmware.m_xFirmwareID),
    UUID_F: identifier("--family", given.family, header?.firmware.m_xFamilyID),
    UUID_M: identifier("--maker", given.maker),
    VER_CURR: version("--from", given.from, 0),
    VER_NEXT: version("--to", given.to, header?.firmware.m_uVersionFirmware ?? 1),
    ...given.groupSecret &&
      { UUID_G: identifier("--group", given.group), SHS_G: readFile(given.groupSecret, "The group's secret", 128) },
    update: given.from !== undefined,
    operations: operations(given.operations),
    segmentBytes: Number(given.segmentSize),
    headerBytes: header && headerBytes(firmware, header),
    encryptionType: given.aes256 ? AES_256 : AES_128,
  }, systemRandom);
  if (!existsSync(given.transportKey)) writeFile(given.transportKey, `${hex(systemRandom.bytes(32))}\n`, 0o600);
  const key = parseTransportKey(readFile(given.transportKey, "The transport key"));
  const about = { bigEndian: header ? header.order === "big" : given.bigEndian, vppFirmware: !!header };
  writeFile(given.out, writeImage(made, key, systemRandom, about));
  const { descriptor } = made;
  const lines = [
    `${given.out}: ${descriptor.NUM_SEG} segment${descriptor.NUM_SEG === 1 ? "" : "s"}`,
    `public identifier ${formatUuid(descriptor.UUID_I)}`,
    ...given.privateId ? [] : [`private identifier ${formatUuid(descriptor.UUID_P)} (keep it secret; updates need it)`],
    `operation token ${hex(operationToken(descriptor, "loaded"))}`,
  ];
  write(`${lines.join("\n")}\n`);
}
