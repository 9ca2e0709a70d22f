/** Plays the agent, the delivery server, the image maker and the authority. */
import { equal, hex } from "../../../../reference/common/bytes.ts";
import { formatUuid, splitUuids } from "../../../../reference/common/uuid.ts";
import type { Extension } from "../../../../reference/common/x509/mod.ts";
import { bindImage, type BindOptions } from "../../../../reference/gp-ofl/binding.ts";
import { handOver, openCredentials, type Opened, serverCredentials } from "../../../../reference/gp-ofl/credentials.ts";
import { Mask, Op } from "../../../../reference/gp-ofl/descriptors.ts";
import { Ext } from "../../../../reference/gp-ofl/extensions.ts";
import { type EntryName, LoaderClient } from "../../../../reference/gp-ofl/gate.ts";
import { type Image, type ImageOptions, makeImage, type Parameters } from "../../../../reference/gp-ofl/image.ts";
import {
  certify,
  type Changes,
  operationExtension,
  type Party,
  type PathChanges,
  selfSigned,
  type ServerKeys,
  serverKeys,
  uuidOf,
} from "../../../../reference/gp-ofl/pki.ts";
import { ARP_STATES } from "../../../../reference/gp-ofl/tre/state.ts";
import { exampleFirmware } from "../../../../reference/gp-vpp-firmware-format/example.ts";
import { buildFirmware, readHeader } from "../../../../reference/gp-vpp-firmware-format/messages.ts";
import { ASSUMED_PLATFORM } from "../../../../reference/gp-vpp-firmware-format/platform.ts";
import { Client, VnpError } from "../../../../reference/gp-vpp-network-protocol/client.ts";
import {
  decodePacket,
  encodePacket,
  framer,
  type Packet,
} from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import type { Session } from "../../../engine/mod.ts";
import { identifierOf, numbersOf, partyOf, urnOf } from "../common.ts";
import type { TreShape } from "./shape.ts";

export type Names = Pick<ImageOptions, "UUID_P" | "UUID_I" | "UUID_F" | "UUID_M">;
export type Binding = Partial<Omit<BindOptions, "session" | "arp">> & {
  /** A new one when absent, and none when null. */
  session?: Opened | null;
  /** When absent, the authority's if the chip is locked. */
  arp?: Uint8Array | null;
};

export class TreDriver {
  client!: Client;
  gate!: LoaderClient;
  /** Who can sign ARP certificates now. */
  authority?: Party;
  readonly #mine: Names[] = [];

  constructor(
    private readonly session: Session<TreShape>,
    private readonly facts: Pick<TreShape["facts"], "issuer" | "server">,
  ) {}

  async attach(): Promise<this> {
    const { settings, defer } = this.session;
    await this.#connect();
    defer(() => this.#polite(() => this.client.deregister()));
    defer(() => this.#removeMine());
    if (await this.arpState() === "LOCKED") this.authority = this.party("authorityKey", !settings.authorityKey);
    return this;
  }

  /** Ends the test where the profile lacks the key. */
  party(setting: "authorityKey" | "makerKey" | "serverIssuerKey", essential: boolean = false): Party {
    const { settings, skip, inconclusive } = this.session;
    return partyOf(
      settings[setting] ?? (essential ? inconclusive : skip)(`It needs the setting ${setting}.`),
      setting,
      this.session,
    );
  }

  async restart(): Promise<void> {
    await this.session.hook("restart");
    await this.session.wire.reconnect();
    await this.#connect();
  }

  async read(name: EntryName): Promise<Uint8Array> {
    return await this.gate.get(name) ??
      this.session.inconclusive(`${name} cannot be read; check the setting registry.`);
  }

  async list(name: EntryName): Promise<string[]> {
    return splitUuids(await this.read(name)).map(hex);
  }

  async arpState(): Promise<typeof ARP_STATES[number]> {
    return ARP_STATES[(await this.read("ARP_STATE"))[0]] ?? this.session.inconclusive("ARP_STATE is not 0, 1 or 2.");
  }

  /** A chip may erase its firmware to make room for another (8.1.1), so nothing is loaded beside the user's. */
  async insistOnNoFirmware(): Promise<void> {
    const { settings, inconclusive } = this.session;
    const expendable = settings.expendable.map((id) => formatUuid(identifierOf(id)));
    const list = await this.read("UUID_FIRMWARE_LIST");
    if (list.length % 16 !== 0) {
      inconclusive("UUID_FIRMWARE_LIST is no list of identifiers; check the setting registry.");
    }
    const others = splitUuids(list).map(formatUuid).filter((id) => !expendable.includes(id));
    if (others.length === 0) return;
    inconclusive(
      `The chip holds the firmware ${others.join(", ")}, which loading another could erase. Nothing was changed. ` +
        "Use a chip without it, or list it in the setting expendable.",
    );
  }

  /** Undefined where the firmware is not listed. */
  async status({ UUID_I }: Names): Promise<{ enabled: boolean; version: string } | undefined> {
    if (!(await this.list("UUID_FIRMWARE_LIST")).includes(hex(UUID_I))) return undefined;
    await this.gate.set("UUID_FIRMWARE", UUID_I);
    return { enabled: (await this.read("FIRMWARE_STATE"))[0] === 0, version: hex(await this.read("CURR_VERSION")) };
  }

  code(value: Uint8Array = this.session.entropy.bytes(16)): Extension {
    return Ext.code.make(value, this.session.settings);
  }

  server(changes: PathChanges, root: Party = this.facts.issuer): ServerKeys {
    return serverKeys(root, [urnOf(this.session.settings.family)], this.session.entropy, changes);
  }

  /** Whether the chip starts an image session for this server. */
  async accepts(server: ServerKeys): Promise<boolean> {
    return !!await this.gate.credentials(serverCredentials(server, [this.code()]));
  }

  /** A new image session. */
  async open(extensions: Extension[] = [this.code()], server: ServerKeys = this.facts.server): Promise<Opened> {
    const { settings, inconclusive } = this.session;
    const bytes = await this.gate.credentials(serverCredentials(server, extensions)) ??
      inconclusive("The chip refuses a valid server's credentials; check issuerKey.");
    return openCredentials(bytes, server.agreement.key, settings) ??
      inconclusive("The chip's credentials are malformed.");
  }

  name(): Uint8Array {
    return uuidOf(["assay.example", hex(this.session.entropy.bytes(16))]);
  }

  /** Identifiers for a firmware, which is deleted after the test. */
  names(from?: Names): Names {
    const UUID_F = uuidOf(urnOf(this.session.settings.family));
    this.#mine.push({
      UUID_P: from?.UUID_P ?? this.name(),
      UUID_I: this.name(),
      UUID_F,
      UUID_M: uuidOf(["assay.example", "maker"]),
    });
    return this.#mine.at(-1)!;
  }

  firmware({ UUID_I, UUID_F }: Names): Uint8Array {
    const { settings } = this.session;
    const example = exampleFirmware(settings.byteOrder);
    Object.assign(example.firmware, { m_xFirmwareID: UUID_I, m_xFamilyID: UUID_F });
    return settings.firmware ?? buildFirmware(example, new Uint8Array(512).fill(0x5a));
  }

  /** Its segments have 256 bytes or fewer, so that they do not depend on the reading of rotation. */
  image(names: Names, options: Partial<ImageOptions> = {}): Image {
    const { settings, entropy } = this.session;
    const firmware = this.firmware(names);
    const end = settings.vpp ? readHeader(firmware, ASSUMED_PLATFORM.typeLlos)?.end ?? 0 : 0;
    return makeImage(firmware, {
      ...names,
      VER_NEXT: 1,
      segmentBytes: 256,
      headerBytes: end + (-end & 15),
      readings: settings,
      ...options,
    }, entropy);
  }

  /** An image with no segments. */
  order(names: Names, operations: number): Image {
    return makeImage(new Uint8Array(0), {
      ...names,
      operations,
      VER_CURR: 1,
      VER_NEXT: 1,
      readings: this.session.settings,
    }, this.session.entropy);
  }

  owner(): Party {
    return selfSigned("imo", this.facts.issuer.key.curve, this.session.entropy);
  }

  arp(changes: Changes & { operations?: number; owner?: Party } = {}, signer: Party = this.authority!): Uint8Array {
    const { operations = Mask.authority, owner, extensions = [] } = changes;
    return certify("arp", signer, this.session.entropy, {
      ...changes,
      extensions: [operationExtension(operations, owner), ...extensions],
    }).certificate.bytes;
  }

  async bind(
    image: Image,
    { session, arp = this.authority && this.arp(), ...rest }: Binding = {},
  ): Promise<Parameters> {
    const { settings: readings, entropy: random, clock } = this.session;
    const handed = session === null ? undefined : handOver(session ?? await this.open(), clock.now(), readings);
    return bindImage(image, {
      server: this.facts.server,
      readings,
      random,
      session: handed,
      arp: arp ?? undefined,
      ...rest,
    });
  }

  /** Whether the chip takes all of it. */
  async load(image: Image, binding?: Binding): Promise<boolean> {
    return await this.gate.load(await this.bind(image, binding));
  }

  /** Loads a firmware that a test builds on. */
  async install(options?: Partial<ImageOptions>, binding?: Binding): Promise<Names> {
    const names = this.names();
    if (!await this.load(this.image(names, options), binding)) {
      this.session.inconclusive("The chip refuses a valid image.");
    }
    return names;
  }

  /** The names under which an updated firmware is listed: the text allows the old or the new. */
  async listedAs(...candidates: Names[]): Promise<Names[]> {
    const listed = await this.list("UUID_FIRMWARE_LIST");
    return candidates.filter(({ UUID_I }) => listed.includes(hex(UUID_I)));
  }

  async remove(names: Names): Promise<void> {
    await this.load(this.order(names, Op.disable));
    await this.load(this.order(names, Op.delete));
  }

  async #removeMine(): Promise<void> {
    if (this.#mine.length === 0 || equal(await this.read("OFL_STATE"), Uint8Array.of(3))) return;
    for (const names of await this.listedAs(...this.#mine)) await this.remove(names);
  }

  async #polite<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof VnpError) {
        this.session.inconclusive(`${error.message} Check the settings gate and headerOrder.`);
      }
      throw error;
    }
  }

  async #connect(): Promise<void> {
    const { wire, settings, rules, clock, timeout, inconclusive } = this.session;
    let deadline = 0;
    wire.framer = framer(settings);
    let sent: Promise<void> = Promise.resolve();
    this.client = new Client(
      {
        send: (packet) => void (sent = sent.then(() => wire.send(encodePacket(packet, settings)))).catch(() => {}),
        renew: () => deadline = clock.now() + timeout,
        async receive(): Promise<Packet> {
          await sent;
          const left = Math.ceil(deadline - clock.now());
          if (left <= 0) inconclusive(`The chip sends packets for ${timeout} ms, and not the answer.`);
          return await wire.waitFor(({ bytes }) => decodePacket(bytes, settings), {
            timeout: left,
            what: "the answer",
          });
        },
      },
      settings,
      rules,
    );
    const numbers = numbersOf(settings);
    const ask = await this.#polite(() => this.client.register().then(() => this.client.find(numbers.id)));
    this.gate = new LoaderClient((request) => this.#polite(() => ask(request)), numbers);
  }
}
