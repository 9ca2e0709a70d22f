/** The loader in a chip: its registry (10.3), its image sessions (5.3.2) and its commands (3.1). */
import { bigEndian, concatAll, equal, flip, fromUtf8 } from "../../common/bytes.ts";
import { type EcKey, generateKey } from "../../common/crypto/mod.ts";
import type { Random } from "../../common/random.ts";
import { randomUuid, uuidFromName } from "../../common/uuid.ts";
import type { Extension } from "../../common/x509/mod.ts";
import type { Entry } from "../../gp-vpp-network-protocol/gates.ts";
import { decode } from "../asn1.ts";
import { chipCredentials, type ImageSession, startSession } from "../credentials.ts";
import { Op, operationToken, type Sds, stateToken } from "../descriptors.ts";
import { padded, seal } from "../egcm.ts";
import { Ext } from "../extensions.ts";
import type { CommandName, EntryName } from "../gate.ts";
import type { OflRules } from "../requirements.ts";
import { IdsCredentials, OFL_VERSION, TokenChange, TrshCredentials } from "../messages.ts";
import { admit, trustedPath } from "./admission.ts";
import { carryOut, create, type Plan, plan } from "./operations.ts";
import { IMMUTABLE_PREFIX, pseudonym, resolve, urnPrefix } from "./pseudonyms.ts";
import { verifyArp } from "./rights.ts";
import {
  ARP_STATES,
  Chip,
  type ChipConfig,
  type Firmware,
  IMAGE_SESSIONS,
  LOADER_STATES,
  MEMORY_BYTES,
  Refusal,
  refuse,
} from "./state.ts";

export const SIMULATOR_TYPE: Uint8Array = uuidFromName("urn:assay.example:simulator");
const NOTHING: Uint8Array = new Uint8Array(0);
const MAX_IDS2_EXTENSION_BYTES = 1024;

/** What a power cycle loses. */
interface Volatile {
  server?: { key: EcKey; extensions: Extension[] };
  selected?: Uint8Array;
  urn?: string;
  load?: Plan & { awaited?: Sds; room: number };
}

export class Loader {
  readonly chip: Chip;
  readonly registry: Record<EntryName, Entry> = this.#entries();
  #volatile: Volatile = {};
  #token = new Uint8Array(32) as Uint8Array;
  #change = NOTHING;
  #extensions = NOTHING;
  /** The firmware that a faulty chip has written in place, and would start before its load has finished. */
  #unfinished?: Uint8Array;

  constructor(config: ChipConfig, rules: OflRules, private readonly random: Random) {
    this.chip = new Chip(config, rules);
  }

  /** False where it is refused. */
  command(name: CommandName, data: Uint8Array): boolean {
    const commands: Record<CommandName, () => void> = {
      DO_OPERATE: () => this.#begin(data),
      CHANGE_SEGMENT: () =>
        this.#continue((load) =>
          load.awaited = load.awaited ? refuse() : load.opener.segmentDescriptor(data) ?? refuse()
        ),
      LOAD_SEGMENT: () => this.#continue((load) => this.#take(load, data)),
      DELETE_FIRMWARE: () => this.#delete(this.named(data) ?? refuse()),
      ENABLE_FIRMWARE: () => this.#switch(this.named(data) ?? refuse(), true),
      DISABLE_FIRMWARE: () => this.#switch(this.named(data) ?? refuse(), false),
    };
    return this.#unlessRefused(() => (commands[name](), true)) ?? false;
  }

  /** Whether the platform may start this firmware (8.1.1, 8.4.4). */
  startable(id: Uint8Array = NOTHING): boolean {
    const { chip } = this;
    const firmware = this.named(id);
    if (!firmware?.memory.size) return !!this.#unfinished && equal(this.#unfinished, id);
    return (firmware.enabled && chip.loader === "ENABLED") || chip.waived("8.4.4/runs");
  }

  restart(): void {
    this.#volatile = {};
    if (this.chip.waived("6.2.3/persistent")) this.chip.sessions = [];
    if (this.chip.waived("8.4.3/persistent")) this.chip.firmwares.forEach((firmware) => firmware.enabled = false);
  }

  /** Runs anything that a terminated loader no longer does. */
  #unlessRefused<T>(work: () => T): T | undefined {
    try {
      this.chip.refuseIf("8.4.2/terminated", this.chip.loader === "TERMINATED");
      return work();
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  /** By its public identifier. */
  named(id: Uint8Array = NOTHING): Firmware | undefined {
    return this.chip.firmwares.find(({ UUID_I }) => equal(UUID_I, id));
  }

  #entries(): Record<EntryName, Entry> {
    const read = (read: (chip: Chip) => ArrayLike<number> | undefined): Entry => ({ read: () => read(this.chip) });
    const ofSelected = (value: (firmware: Firmware) => ArrayLike<number>): Entry =>
      read((chip) => {
        const firmware = this.named(this.#volatile.selected) ??
          (chip.waived("10.3.1/selection") ? chip.firmwares[0] : undefined);
        return firmware ? value(firmware) : NOTHING;
      });
    const issuers = (own: boolean): Entry =>
      read(({ config }) =>
        concatAll(
          [config.identity.chain.at(-1)!, ...own ? [] : config.serverIssuers].map((ci) =>
            ci.subjectKeyId!.subarray(0, 16)
          ),
        )
      );
    const ephemeral = read(() => this.#pseudonym(this.random.bytes(4)));
    return {
      UUID_FIRMWARE: {
        read: () => this.#volatile.selected ?? new Uint8Array(16).fill(0xff),
        write: (value) => value.length === 16 && !!(this.#volatile.selected = value),
      },
      OFL_VERSION: read(() => OFL_VERSION),
      SERIAL_NUMBER: ephemeral,
      PART_NUMBER: read(({ config }) => config.partNumber),
      OFL_TYPE_UUID: read(() => SIMULATOR_TYPE),
      BATCH_NUMBER: read(({ config: { secrets } }) => pseudonym(secrets.partKey, this.random.bytes(4), secrets.batch)),
      TRSH_CREDENTIALS_PARAMETER: read(() => this.#unlessRefused(() => this.#openSession())),
      IDS_CREDENTIALS_PARAMETER: { write: (value) => !!this.#unlessRefused(() => this.#meetServer(value)) },
      OFL_STATE: read(({ loader }) => [LOADER_STATES.indexOf(loader) + 1]),
      ARP_STATE: read(({ arpState }) => [ARP_STATES.indexOf(arpState)]),
      FIRMWARE_STATE: ofSelected(({ enabled }) => [Number(!enabled)]),
      LIST_ISID: read(({ sessions }) => concatAll(sessions.map(({ id }) => id))),
      UUID_FIRMWARE_LIST: read(({ firmwares }) => concatAll(firmwares.map(({ UUID_I }) => UUID_I))),
      UUID_CI_GENERATION_LIST: issuers(true),
      UUID_CI_VERIFICATION_LIST: issuers(false),
      OPERATION_TOKEN: read(() => this.#token),
      OPERATION_TOKEN_CHANGE: read(() => this.#change),
      BIST: read(() => [0]),
      GROUP_ID_LIST: read(({ firmwares }) =>
        concatAll(firmwares.map(({ UUID_G }) => UUID_G).filter((id) => id.some(Boolean)))
      ),
      GROUP_ID: ofSelected(({ UUID_G }) => UUID_G),
      CURR_VERSION: ofSelected(({ version }) => bigEndian(version, 2)),
      URN_PI: { write: (value) => !!(this.#volatile.urn = fromUtf8(value)) },
      DET_PI: read(() => this.#volatile.urn ? this.#pseudonym(urnPrefix(this.#volatile.urn)) : undefined),
      EPH_PI: ephemeral,
      IMU_PI: read(() => this.#pseudonym(IMMUTABLE_PREFIX)),
      IDS2_EXT: read(() => this.#extensions),
      UUID_OFLA: read(({ authorityId }) => authorityId),
    };
  }

  #pseudonym(prefix: Uint8Array): Uint8Array {
    const { batchKey, serial } = this.chip.config.secrets;
    return pseudonym(batchKey, prefix, serial);
  }

  #meetServer(bytes: Uint8Array): true {
    this.#volatile.server = undefined;
    const given = decode(IdsCredentials, bytes).value ?? refuse();
    const [{ key, bytes: leaf }] = trustedPath(
      this.chip,
      given.aIDS1CertificationPath,
      "ids1-ecka",
      given.aIDSRevocationStatus,
    );
    if (this.chip.waived("11.1.2.2/xci") && !equal(leaf, given.aIDS1CertificationPath[0])) refuse();
    if (key?.type !== "ec" || !Ext.code.from(given.aIDS1Extensions)) refuse();
    this.#volatile.server = { key, extensions: given.aIDS1Extensions };
    return true;
  }

  #openSession(): Uint8Array {
    const { chip, random } = this;
    const { key: server, extensions } = this.#volatile.server ?? refuse();
    const { identity, readings } = chip.config;
    const key = (chip.waived("5.3.2/fresh") ? chip.sessions[0]?.key : undefined) ?? generateKey(server.curve, random);
    const session = startSession(
      chip.waived("2.3.1.2/isid") ? flip(randomUuid(random), 6, 0x80) : randomUuid(random),
      key,
      server,
      readings,
    );
    if (chip.sessions.length >= (chip.waived("6.2.3/eight") ? 4 : IMAGE_SESSIONS)) {
      chip.sessions.splice(chip.waived("6.2.3/oldest") ? -1 : 0, 1);
    }
    chip.sessions.push(session);
    const encrypt: typeof seal = (triple, text) =>
      seal(
        chip.waived("4.2.1/keys") && triple === session.matrix[1] ? session.matrix[0] : triple,
        padded(text, chip.waived("4.2.2/padding") ? 0 : 0xff),
        readings,
      );
    return TrshCredentials.encode(
      chipCredentials(identity, session, this.#ownExtensions(extensions), readings, encrypt),
    );
  }

  #ownExtensions(given: Extension[]): Extension[] {
    const { chip } = this;
    const { secrets, readings } = chip.config;
    const own = equal(resolve(secrets.batchKey, Ext.code.from(given)!)?.number ?? NOTHING, secrets.serial);
    const urn = Ext.urn.from(given);
    return [
      ...given.filter(({ critical }) => critical || !chip.waived("11.3.2.2/repeats")),
      ...chip.waived("11.3.2.2/authority") ? [] : [Ext.authority.make(chip.authorityId, readings)],
      Ext.isPseudonym.make(own && !chip.waived("11.3.2.2/is-pseudonym"), readings),
      ...own && urn && !chip.waived("11.3.2.2/pseudonym")
        ? [Ext.pseudonym.make(this.#pseudonym(urnPrefix(urn)), readings)]
        : [],
    ];
  }

  #end(session: ImageSession | undefined): void {
    this.chip.sessions = this.chip.sessions.filter((other) => other !== session);
  }

  #begin(binder: Uint8Array): void {
    const { chip } = this;
    if (this.#volatile.load && chip.waived("3.3/restart")) refuse();
    this.#volatile.load = undefined;
    if (!chip.waived("10.3.1/ids2-extensions")) this.#extensions = NOTHING;
    let ending: ImageSession | undefined;
    try {
      const admitted = admit(chip, binder, (session) => ending = session);
      if (!chip.waived("8.3.1/session-remains")) ending = undefined;
      const grant = verifyArp(chip, admitted);
      ending = admitted.session;
      const planned = plan(chip, admitted, grant);
      ending = undefined;
      if (chip.waived("3.1/transaction") && !planned.firmware && admitted.imd.NUM_SEG > 0) {
        planned.firmware = create(chip, admitted.imd);
      }
      const used = chip.firmwares.flatMap(({ memory }) => [...memory.values()]).reduce(
        (sum, { length }) => sum + length,
        0,
      );
      this.#volatile.load = { ...planned, room: MEMORY_BYTES - used };
      if (admitted.imd.NUM_SEG === 0 && !chip.waived("3.3/no-segments")) this.#finish(planned);
    } finally {
      this.#end(ending);
    }
  }

  /** A step that fails ends the load and its image session. */
  #continue(step: (load: NonNullable<Volatile["load"]>) => void): void {
    const load = this.#volatile.load ?? refuse();
    try {
      step(load);
    } catch (error) {
      this.#volatile.load = undefined;
      this.#end(load.session);
      throw error;
    }
  }

  #take(load: NonNullable<Volatile["load"]>, data: Uint8Array): void {
    const sds = load.awaited ?? refuse();
    if ((load.room -= data.length) < 0) refuse();
    load.staged.set(sds.A_SEG, load.opener.segment(sds, data) ?? refuse());
    load.awaited = undefined;
    if (this.chip.waived("8.1.1/only-loaded")) this.#unfinished = load.imd.UUID_I;
    if (load.opener.rank === load.imd.NUM_SEG) this.#finish(load);
  }

  #finish(planned: Plan): void {
    const { imd, member, operations, session } = planned;
    this.#volatile.load = this.#unfinished = undefined;
    carryOut(this.chip, planned);
    if (!this.chip.waived("5.3.5/session-ends") && !this.chip.waived("5.4.2/replay")) this.#end(session);
    this.#extensions = planned.extensions.slice(0, MAX_IDS2_EXTENSION_BYTES);
    if (!member) this.#token = operationToken(imd, operations & Op.delete ? "deleted" : "loaded");
  }

  #delete(firmware: Firmware): void {
    if (this.chip.waived("8.1.8/delete")) refuse();
    this.chip.refuseIf("8.6/local-delete", !(firmware.rights & Op.localDeleteAllowed));
    this.chip.refuseIf("8.1.5/disabled", firmware.enabled);
    this.chip.firmwares = this.chip.firmwares.filter((other) => other !== firmware);
    if (this.#volatile.load?.firmware === firmware) this.#volatile.load = undefined;
    this.#token = operationToken(firmware, "deleted");
  }

  #switch(firmware: Firmware, enabled: boolean): void {
    if (firmware.enabled === enabled) return;
    firmware.enabled = enabled;
    const aCounter = firmware.counter = (firmware.counter + 1) >>> 0;
    const aOFLOperationToken = stateToken(firmware, enabled, aCounter, this.chip.config.readings);
    this.#change = TokenChange.encode({ aOFLOperationToken, aCounter, aState: Number(!enabled) });
  }
}
