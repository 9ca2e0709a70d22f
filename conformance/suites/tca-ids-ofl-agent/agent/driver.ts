/** Plays both of an agent's peers, the delivery server and the chip, and notes what the agent does with each. */
import { hex } from "../../../../reference/common/bytes.ts";
import { combine } from "../../../../reference/common/catalogue.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { serverCredentials } from "../../../../reference/gp-ofl/credentials.ts";
import { Ext } from "../../../../reference/gp-ofl/extensions.ts";
import { type CommandName, stepsOf } from "../../../../reference/gp-ofl/gate.ts";
import { EXAMPLE_PART, testPki, uuidOf } from "../../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS } from "../../../../reference/gp-ofl/readings.ts";
import { requirements as oflRequirements } from "../../../../reference/gp-ofl/requirements.ts";
import { testChip } from "../../../../reference/gp-ofl/tre/state.ts";
import { Tre } from "../../../../reference/gp-ofl/tre/tre.ts";
import { OFL_VERSION } from "../../../../reference/gp-ofl/messages.ts";
import { framer } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { requirements as vnpRequirements } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { judgeRequestHead, readMessage } from "../../../../reference/tca-ids-ofl-agent/judge.ts";
import {
  type BoundImage,
  imagesIn,
  type Int4Message,
  isRequest,
} from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { int4, requirements } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { DeliveryServer } from "../../../../reference/tca-ids-ofl-agent/server.ts";
import { encodeMessage, formatOf, MEDIA_TYPES, queryHolds } from "../../../../reference/tca-ids-ofl-agent/wire.ts";
import type { Link, Message } from "../../../../transports/link.ts";
import type { HookArguments, Session } from "../../../engine/mod.ts";
import { numbersOf } from "../../gp-ofl/common.ts";
import { CODE, exampleImage, exampleUpdate, GROUP, NAMES } from "../common/example.ts";
import { linkOver } from "../common/wire_link.ts";
import type { AgentShape, Procedure } from "./shape.ts";

export type Step = [CommandName, Uint8Array];
const CATALOGUE = combine(requirements, oflRequirements, vnpRequirements);
const PART_NUMBER = uuidOf(EXAMPLE_PART);
/** No procedure needs more. */
const MAX_REQUESTS = 32;
/** Milliseconds. The chip's link may be idle for as long as a test lasts. */
const IDLE = 600_000;

export const stepsIn = (image: BoundImage): Step[] => [
  ...stepsOf({
    doOperate: image.aDoOperateParameter,
    changeSegments: image.aChangeSegmentParameters ?? [],
    loadSegments: image.aLoadSegmentParameters ?? [],
  }),
];

export class Stage {
  readonly tre: Tre;
  readonly server: DeliveryServer;
  /** What the agent has sent, and been sent. */
  readonly requests: (Message & { message?: Int4Message })[] = [];
  readonly images: BoundImage[] = [];
  readonly commands: Step[] = [];
  readonly credentials: { given?: Uint8Array; taken?: Uint8Array }[] = [];
  /** The chip refuses the command that this picks. */
  refuses: (name: CommandName, index: number) => boolean = () => false;
  supported = true;
  #chipLink?: Link;

  constructor(private readonly session: Session<AgentShape>) {
    const { settings, entropy: random, clock } = session;
    const [pki, rules] = [testPki(), new Rules(CATALOGUE)];
    this.tre = new Tre(testChip(pki), rules, random, { numbers: numbersOf(settings), binding: settings });
    this.server = new DeliveryServer({
      keys: pki.server,
      issuers: [pki.issuer.certificate],
      partNumbers: [PART_NUMBER],
    }, { clock, random, rules });
    this.offer(false);
    this.server.publish(GROUP, { image: exampleUpdate(random) });
  }

  offer(deferred: boolean): void {
    this.server.offer(CODE, { image: exampleImage(this.session.entropy), deferred });
  }

  /** Has the server bind an image to a new session of the chip, without the agent. */
  prebind(): BoundImage {
    const { registry } = this.tre.loader;
    registry.IDS_CREDENTIALS_PARAMETER.write!(
      serverCredentials(testPki().server, [Ext.code.make(CODE, DEFAULT_READINGS)]),
    );
    const aTreCredentialsParameter = Uint8Array.from(registry.TRSH_CREDENTIALS_PARAMETER.read!()!);
    return imagesIn(
      this.server.respond({ getImageRequest: { aVersionOFL: OFL_VERSION, aTreCredentialsParameter } })!,
    )[0];
  }

  preload(): void {
    for (const step of stepsIn(this.prebind())) this.tre.loader.command(...step);
  }

  get versions(): number[] {
    return this.tre.loader.chip.firmwares.map(({ version }) => version);
  }

  sent<Name extends keyof Int4Message>(name: Name): NonNullable<Int4Message[Name]>[] {
    return this.requests.flatMap(({ message }) => message?.[name] ? [message[name]] : []);
  }

  /** Starts the agent, and serves its link to the chip from then on. */
  async start(procedure: Procedure, more: HookArguments = {}, input?: Uint8Array): ReturnType<Session["start"]> {
    const { link, settings, start } = this.session;
    const wire = link("tre");
    wire.framer = framer(settings);
    if (this.#chipLink) await this.#chipLink.close();
    else this.#watchChip();
    this.tre.serve(this.#chipLink = linkOver(wire, IDLE));
    return await start({ tre: wire.uri, procedure, code: hex(CODE), firmware: hex(NAMES.UUID_I), ...more }, input);
  }

  /** Lets the agent run its course. */
  async play(procedure: Procedure = "unicast"): Promise<void> {
    const { wire, inconclusive } = this.session;
    let over = false;
    (await this.start(procedure)).ended?.then(() => over = true);
    while (this.requests.length < MAX_REQUESTS) {
      const progress = this.commands.length + this.credentials.length;
      const request = await wire.poll();
      if (request) {
        const { bytes, http } = this.answer(request);
        await wire.send(bytes, http);
      } else if (over || progress === this.commands.length + this.credentials.length) break;
    }
    if (this.requests.length + this.commands.length === 0) inconclusive("The agent did nothing; check the hook run.");
  }

  answer(request: Message): Message {
    const { rules, settings } = this.session;
    const format = formatOf(request.bytes);
    const message = readMessage(request.bytes, rules);
    this.requests.push({ ...request, message });
    judgeRequestHead(request, rules);
    rules.broken(int4("3.2.3.1/part-number"), !queryHolds(request.http ?? {}, PART_NUMBER), {
      seen: request.http?.path,
    });
    rules.broken(int4("3.3/one-format"), format !== formatOf(this.requests[0].bytes));
    if (!message || !isRequest(message)) return { bytes: new Uint8Array(0), http: { status: 400 } };
    const reply = this.server.respond(message, this.supported);
    if (!reply) return { bytes: new Uint8Array(0), http: { status: 204 } };
    this.images.push(...imagesIn(reply));
    return {
      bytes: encodeMessage(reply, format, settings.jsonFixed),
      http: { status: 200, headers: { "content-type": MEDIA_TYPES[format] } },
    };
  }

  #watchChip(): void {
    const { loader } = this.tre;
    const { IDS_CREDENTIALS_PARAMETER: { write }, TRSH_CREDENTIALS_PARAMETER: { read } } = loader.registry;
    const command = loader.command.bind(loader);
    loader.command = (name, data) => !this.refuses(name, this.commands.push([name, data]) - 1) && command(name, data);
    loader.registry.IDS_CREDENTIALS_PARAMETER = { write: (given) => (this.credentials.push({ given }), write!(given)) };
    loader.registry.TRSH_CREDENTIALS_PARAMETER = {
      read: () => {
        const taken = read!() as Uint8Array | undefined;
        this.credentials.push({ taken });
        return taken;
      },
    };
  }
}
