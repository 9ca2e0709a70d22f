import type { Link } from "../../../transports/link.ts";
import { bigEndian, equal } from "../../common/bytes.ts";
import type { Random } from "../../common/random.ts";
import type { Member } from "../../gp-vpp-network-protocol/controller.ts";
import { serveRegistry } from "../../gp-vpp-network-protocol/gates.ts";
import { Status } from "../../gp-vpp-network-protocol/messages.ts";
import { type Binding, DEFAULT_BINDING, type Message, response } from "../../gp-vpp-network-protocol/packet.ts";
import { vnp, type VnpRules } from "../../gp-vpp-network-protocol/requirements.ts";
import { Router } from "../../gp-vpp-network-protocol/router.ts";
import { COMMANDS, ENTRIES, type GateNumbers, OWN_NUMBERS } from "../gate.ts";
import type { OflRules } from "../requirements.ts";
import { Loader, SIMULATOR_TYPE } from "./loader.ts";
import type { ChipConfig, Firmware } from "./state.ts";

/** A secure element: a router, the loader's host, and a host for each enabled firmware. */
export class Tre {
  readonly loader: Loader;
  readonly #router: Router;
  readonly #hosts = new Map<Firmware, Member | undefined>();
  readonly #numbers: GateNumbers;

  constructor(
    config: ChipConfig,
    private readonly rules: OflRules & VnpRules,
    random: Random,
    network: { numbers?: GateNumbers; binding?: Binding } = {},
  ) {
    this.#numbers = network.numbers ?? OWN_NUMBERS;
    this.loader = new Loader(config, rules, random);
    this.#router = new Router(rules, random, network.binding ?? DEFAULT_BINDING);
    this.#router.install(SIMULATOR_TYPE, [{ id: this.#numbers.id, serve: (message) => this.#serve(message) }]);
  }

  /** Until the link ends. The chip's state outlasts it. */
  serve(link: Link): Promise<void> {
    return this.#router.serve(link);
  }

  restart(): void {
    this.loader.restart();
    this.#router.restart();
  }

  #serve(message: Message): Message | undefined {
    if (message.type !== "command") return undefined;
    const { commands, registry } = this.#numbers;
    const name = COMMANDS.find((name) => commands[name] === message.instruction);
    if (!name) {
      return serveRegistry(
        Object.fromEntries(ENTRIES.map((name) => [registry[name], this.loader.registry[name]])),
        message,
        this.rules,
      );
    }
    const done = this.loader.command(name, message.data);
    if (!this.rules.waived(vnp("3.5/firmware-host"))) this.#registerEnabled();
    return response(done ? Status.OK : Status.E_NOK);
  }

  #registerEnabled(): void {
    const { firmwares, loader } = this.loader.chip;
    const enabled = firmwares.filter((firmware) => firmware.enabled && loader === "ENABLED");
    for (const [firmware, member] of this.#hosts) {
      if (enabled.includes(firmware) && equal(member?.family ?? firmware.UUID_F, firmware.UUID_F)) continue;
      if (member) this.#router.controller.deregister(member);
      this.#hosts.delete(firmware);
    }
    for (const firmware of enabled) {
      this.#hosts.getOrInsertComputed(
        firmware,
        () => this.#router.install(firmware.UUID_F, [], bigEndian(firmware.version, 2)),
      );
    }
  }
}
