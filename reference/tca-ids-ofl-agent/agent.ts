/** The agent: Annex A's three procedures, and deletion. It carries bytes between the server and the chip. */
import type { Link } from "../../transports/link.ts";
import { utf8 } from "../common/bytes.ts";
import type { Clock } from "../common/clock.ts";
import { Ext } from "../gp-ofl/extensions.ts";
import { type EntryName, type GateNumbers, LoaderClient, OWN_NUMBERS, stepsOf } from "../gp-ofl/gate.ts";
import { DEFAULT_READINGS, type Readings } from "../gp-ofl/readings.ts";
import { ofl, type OflRules } from "../gp-ofl/requirements.ts";
import { IdsCredentials } from "../gp-ofl/messages.ts";
import { Client } from "../gp-vpp-network-protocol/client.ts";
import { type Binding, DEFAULT_BINDING } from "../gp-vpp-network-protocol/packet.ts";
import { PacketLink } from "../gp-vpp-network-protocol/packet_link.ts";
import type { VnpRules } from "../gp-vpp-network-protocol/requirements.ts";
import { readMessage } from "./judge.ts";
import { type BoundImage, imagesIn, type Int4Message, nameOf, Outcome, statusOf } from "./messages.ts";
import { int4, type Int4Rules, type Key } from "./requirements.ts";
import { DEFAULT_INT4_READINGS, type Format, type Int4Readings, request } from "./wire.ts";

/** The server or the chip refused, or fell silent. The message is a sentence. */
export class AgentError extends Error {
  override name = "AgentError";
}

export interface AgentOptions {
  format?: Format;
  numbers?: GateNumbers;
  binding?: Binding;
  readings?: Readings & Int4Readings;
  /** Milliseconds for each answer. */
  timeout?: number;
}

type Environment = { clock: Clock; rules: Int4Rules & OflRules & VnpRules };
const NO_MAKER = new Uint8Array(16);

/** Carries images from a delivery server to a chip. Start with `Agent.connect`. */
export class Agent {
  #loader!: LoaderClient;
  #partNumber!: Uint8Array;
  #versions!: { aVersionOFL: Uint8Array };
  readonly #client: Client;
  readonly #readings: Readings & Int4Readings;

  private constructor(
    private readonly server: Link,
    chip: Link,
    private readonly env: Environment,
    private readonly options: AgentOptions,
  ) {
    const { binding = DEFAULT_BINDING } = options;
    const packets = new PacketLink(chip, binding);
    let since = 0;
    const renew = (): void => void (since = env.clock.now());
    const receive = (): ReturnType<PacketLink["receive"]> =>
      this.#inTime("chip", (signal) => packets.receive(signal), since);
    this.#client = new Client({ send: (packet) => packets.send(packet), renew, receive }, binding, env.rules);
    this.#readings = options.readings ?? { ...DEFAULT_READINGS, ...DEFAULT_INT4_READINGS };
  }

  /** Joins the chip's network and finds its loader. `server` is an HTTP link. The caller closes both links. */
  static async connect(server: Link, chip: Link, env: Environment, options: AgentOptions = {}): Promise<Agent> {
    const agent = new Agent(server, chip, env, options);
    const { numbers = OWN_NUMBERS } = options;
    await agent.#client.register();
    agent.#loader = new LoaderClient(await agent.#client.find(numbers.id), numbers);
    agent.#partNumber = await agent.read("PART_NUMBER");
    agent.#versions = { aVersionOFL: await agent.read("OFL_VERSION") };
    return agent;
  }

  leave(): Promise<void> {
    return this.#client.deregister();
  }

  async read(name: EntryName): Promise<Uint8Array> {
    const value = await this.#loader.get(name);
    if (!value) throw new AgentError(`The chip does not give ${name}.`);
    return value;
  }

  /** Whether the image was loaded. A URN in place of CODE_M stands for the chip's pseudonym under it. */
  async unicast(code: Uint8Array | string): Promise<boolean> {
    const { aCertificates } = (await this.#ask({ getCertificateRequest: this.#versions })).getCertificateResponse!;
    const urn = typeof code === "string" ? [Ext.urn.make(code, this.#readings)] : [];
    if (typeof code === "string") await this.#loader.set("URN_PI", utf8(code));
    const extension = Ext.code.make(typeof code === "string" ? await this.read("DET_PI") : code, this.#readings);
    if (this.#waived("3.4.5.1/order")) await this.#loader.get("TRSH_CREDENTIALS_PARAMETER");
    const aTreCredentialsParameter = await this.#loader.credentials(IdsCredentials.encode({
      aIDS1CertificationPath: aCertificates.slice(Number(this.env.rules.waived(ofl("6.2.2.1/credentials")))),
      aIDS1Extensions: [{ ...extension, critical: !this.env.rules.waived(ofl("6.2.2.2/code")) }, ...urn],
    }));
    if (!aTreCredentialsParameter) throw new AgentError("The chip does not accept the server's credentials.");
    const reply = await this.#ask({ getImageRequest: { ...this.#versions, aTreCredentialsParameter } });
    const reference = this.#waived("4.1/reference") ? undefined : reply.getImageResponse!.aResult?.aImageSessionID;
    const loaded = reference ? await this.pending(reference) : await this.#loadAll(reply);
    return loaded.length > 0 && loaded.every(Boolean);
  }

  /** Loads what the server has for the chip's pending sessions, and gives the outcome of each. */
  async pending(list?: Uint8Array): Promise<boolean[]> {
    const aImageSessionIDList = list ??
      (this.#waived("4.2/pending") ? new Uint8Array(0) : await this.read("LIST_ISID"));
    return await this.#loadAll(await this.#ask({ getImageFromRefRequest: { ...this.#versions, aImageSessionIDList } }));
  }

  /** Loads what the server has for the chip's groups. */
  async multicast(): Promise<boolean[]> {
    const aGroupIDList = await this.read(this.#waived("4.3/multicast") ? "UUID_FIRMWARE_LIST" : "GROUP_ID_LIST");
    return await this.#loadAll(await this.#ask({ getMulticastImageRequest: { ...this.#versions, aGroupIDList } }));
  }

  /** Disables and deletes a firmware, and if that succeeds tells the server. */
  async delete(aFirmwareID: Uint8Array, aImageMakerID: Uint8Array = NO_MAKER): Promise<boolean> {
    await this.#loader.command("DISABLE_FIRMWARE", aFirmwareID);
    if (!await this.#loader.command("DELETE_FIRMWARE", aFirmwareID) && !this.#waived("3.4.9.1/after-deletion")) {
      return false;
    }
    const aAtkOFLDeleteSession = await this.read("OPERATION_TOKEN");
    await this.#send({
      notifyDeleteStatus: { ...this.#versions, aFirmwareID, aImageMakerID, aStatus: Outcome.ok, aAtkOFLDeleteSession },
    });
    return true;
  }

  #waived(rule: Key): boolean {
    return this.env.rules.waived(int4(rule));
  }

  async #loadAll(reply: Int4Message): Promise<boolean[]> {
    const outcomes = [];
    for (const image of imagesIn(reply)) outcomes.push(await this.#load(image));
    return outcomes;
  }

  async #load(image: BoundImage): Promise<boolean> {
    const { aFirmwareID, aImageMakerID = NO_MAKER, aChangeSegmentParameters = [], aLoadSegmentParameters = [] } = image;
    const parameters = {
      doOperate: image.aDoOperateParameter,
      changeSegments: aChangeSegmentParameters,
      loadSegments: aLoadSegmentParameters,
    };
    if (this.env.rules.waived(ofl("3.3/order"))) parameters.loadSegments.reverse();
    const whole = [aChangeSegmentParameters, aLoadSegmentParameters].every(({ length }) =>
      length === image.aNumberSegment
    );
    const loaded = whole && await this.#loader.load(parameters);
    if (!loaded && this.#waived("4.1/stops")) await this.#loader.command(...[...stepsOf(parameters)].at(-1)!);
    const aAtkOFLDoOperate = loaded && !image.aGroupID ? await this.read("OPERATION_TOKEN") : undefined;
    const aStatus = loaded ? Outcome.ok : Outcome.nok;
    await this.#send({
      notifyLoadStatus: { ...this.#versions, aFirmwareID, aImageMakerID, aStatus, aAtkOFLDoOperate },
    });
    return loaded;
  }

  async #send(message: Int4Message): Promise<Uint8Array> {
    const { bytes, http } = request(message, this.options.format ?? "der", this.#partNumber, this.#readings);
    await this.server.write(bytes, http);
    const reply = await this.#inTime("server", (signal) => this.server.read(signal));
    const status = reply.http?.status ?? 200;
    if (status !== 200 && status !== 204) {
      throw new AgentError(`The server answers ${nameOf(message)} with HTTP ${status}.`);
    }
    return reply.bytes;
  }

  async #ask(message: Int4Message): Promise<Int4Message> {
    const name = nameOf(message);
    const reply = readMessage(await this.#send(message));
    if (!reply || nameOf(reply) !== name.replace("Request", "Response")) {
      throw new AgentError(`The answer to ${name} is malformed.`);
    }
    if (statusOf(reply) === Outcome.ok || this.#waived("4.1/aborts")) return reply;
    throw new AgentError(`The server answers ${name} with the status ${statusOf(reply)}.`);
  }

  async #inTime<T>(
    peer: string,
    wait: (signal: AbortSignal) => Promise<T>,
    since: number = this.env.clock.now(),
  ): Promise<T> {
    const { timeout = 30_000 } = this.options;
    const late = new AbortController();
    const cancel = this.env.clock.after(
      since + timeout - this.env.clock.now(),
      () => late.abort(new AgentError(`The ${peer} did not answer within ${timeout} ms.`)),
    );
    return await wait(late.signal).finally(cancel);
  }
}
