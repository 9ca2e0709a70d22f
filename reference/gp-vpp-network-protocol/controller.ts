/** 5.3: the network controller's list of hosts, and its link service gate. */
import { bigEndian, equal } from "../common/bytes.ts";
import type { Random } from "../common/random.ts";
import { randomUuid, splitUuids } from "../common/uuid.ts";
import { constant, type Registry, serveRegistry } from "./gates.ts";
import {
  Domain,
  fits,
  HOST_ENTRY,
  type HostEntry,
  LinkCommand,
  LinkEntry,
  LinkEvent,
  Pipe,
  recognise,
  Status,
  WILDCARD,
} from "./messages.ts";
import { DEFAULT_MTU, event, type Message, type Packet, response } from "./packet.ts";
import { type Key, vnp, type VnpRules } from "./requirements.ts";

/** One link of the router. Every host on it is in its domain. */
export interface Port {
  domain: Uint8Array;
  send(packet: Packet): void;
}

export interface Member extends HostEntry {
  port: Port;
  hosts: Uint8Array[];
  domains: Uint8Array[];
  subscribed: boolean;
}

/** The domain of the firmware loader's agent. */
export const AGENT_DOMAIN: Uint8Array = Domain.TEE;
const WHITELIST_SIZE = 16;
/** Rising in priority and in security. */
const RANKS = [Domain.REE, Domain.MBM, Domain.TEE, Domain.TRE];
export const inChip = ({ domain }: { domain: Uint8Array }): boolean => equal(domain, Domain.TRE);

export class Controller {
  readonly members: Map<number, Member> = new Map();
  #revision = 0;

  constructor(
    private readonly rules: VnpRules,
    private readonly random: Random,
    private readonly router: { tell(member: Member, message: Message): void; left(member: Member): void },
  ) {}

  /** Undefined where no alias is left. */
  register(port: Port, family: Uint8Array): Member | undefined {
    let alias = 2;
    while (
      this.members.has(alias) && (inChip(port) || inChip(this.members.get(alias)!) || !this.#waived("3.6/alias"))
    ) {
      alias++;
    }
    if (alias > (this.#waived("2/hosts") ? 32 : 0xff)) return undefined;
    const rank = RANKS.findIndex((domain) => equal(domain, port.domain)) + 1;
    const open = inChip(port) ? this.#waived("5.3.2.3/tre-whitelist") : !this.#waived("5.3.2.3/open");
    const member: Member = {
      id: this.#waived("5.3.2.3/identifier") ? family.slice() : randomUuid(this.random),
      domain: port.domain,
      family: family.slice(),
      alias,
      priority: 3 * rank,
      security: rank,
      port,
      hosts: [],
      domains: [open ? WILDCARD : AGENT_DOMAIN],
      subscribed: this.#waived("5.2.4/instance") && [...this.members.values()].some(({ subscribed }) => subscribed),
    };
    if (!this.#waived("5.3.2.3/revision")) this.#revision++;
    this.#announce("5.4.4.4/registered", event(LinkEvent.HOST_REGISTERED, [alias]));
    if (this.#waived("5.3.2.4/prunes")) this.members.forEach(({ hosts }) => hosts.length > 0 && hosts.push(member.id));
    this.members.set(alias, member);
    return member;
  }

  deregister(member: Member): void {
    this.members.delete(member.alias);
    this.#revision++;
    if (!this.#waived("5.3.2.4/prunes")) {
      for (const other of this.members.values()) other.hosts = other.hosts.filter((id) => !equal(id, member.id));
    }
    this.router.left(member);
    this.#announce("5.4.4.5/deregistered", event(LinkEvent.HOST_DEREGISTERED, member.id));
  }

  admits({ hosts, domains }: Member, sender: Member): boolean {
    const names = (list: Uint8Array[], id: Uint8Array): boolean => list.some((x) => equal(x, id) || equal(x, WILDCARD));
    if (this.#waived("3.4.2/neither")) return true;
    return names(domains, sender.domain) || (names(hosts, sender.id) && !this.#waived("3.4.2/either"));
  }

  /** The response to a command, and the host that a registration has made. */
  serve(port: Port, sender: Member | undefined, message: Message): { reply: Message; registered?: Member } {
    const malformed = !fits(recognise(Pipe.LINK, message), message.data);
    if (malformed) return { reply: response(this.#waived("5.2.3/parameters") ? Status.OK : Status.E_CMD_PAR_UNKNOWN) };
    if (message.instruction !== LinkCommand.REGISTER_HOST) return { reply: this.#respond(sender, message) };
    const allowed = inChip(port) ? this.#waived("5.3.2.3/tre-host") : !sender;
    const registered = allowed ? this.register(port, message.data) : undefined;
    return {
      reply: registered ? response(Status.OK, bigEndian(this.#revision, 4)) : response(Status.E_NOK),
      registered,
    };
  }

  #waived(rule: Key): boolean {
    return this.rules.waived(vnp(rule));
  }

  #announce(rule: Key, message: Message): void {
    for (const member of this.members.values()) {
      if (member.subscribed || this.#waived(rule)) this.router.tell(member, message);
    }
  }

  #respond(sender: Member | undefined, message: Message): Message {
    const outcome = (done: boolean): Message => response(done ? Status.OK : Status.E_NOK);
    switch (message.instruction) {
      case LinkCommand.GET_HOST_LIST:
        return response(Status.OK, HOST_ENTRY.encodeAll(this.#list([...message.data.subarray(0, 256)])));
      case LinkCommand.DEREGISTER_HOST:
        if (!sender || inChip(sender)) return outcome(!!sender && this.#waived("5.3.2.4/tre-host"));
        if (!this.#waived("5.3.2.4/removes")) this.deregister(sender);
        return outcome(true);
      case LinkCommand.SET_HOST_WHITELIST:
        return outcome(this.#setWhitelist("5.3.2.5", "hosts", sender, message.data));
      case LinkCommand.SET_HOST_DOMAIN_WHITELIST:
        return outcome(this.#setWhitelist("5.3.2.6", "domains", sender, message.data));
      default:
        return serveRegistry(this.#registry(sender), message, this.rules);
    }
  }

  #list(aliases: number[]): HostEntry[] {
    if (aliases.length === 0) return [...this.members.values()].slice(0, this.#waived("5.3.2.2/all") ? 1 : undefined);
    if (this.#waived("5.3.2.2/chosen")) aliases.sort((a, b) => a - b);
    const blank = HOST_ENTRY.decode(new Uint8Array(HOST_ENTRY.size))!;
    return aliases.flatMap((alias) =>
      this.members.get(alias) ?? (this.#waived("5.3.2.2/unknown") ? [] : { ...blank, alias })
    );
  }

  #setWhitelist(
    section: "5.3.2.5" | "5.3.2.6",
    which: "hosts" | "domains",
    sender: Member | undefined,
    data: Uint8Array,
  ): boolean {
    if (!sender) return this.#waived(`${section}/registered`);
    if (data.length > 16 * WHITELIST_SIZE && !this.#waived(`${section}/limit`)) return false;
    sender[which] = splitUuids(data);
    const append = inChip(sender) ? !this.#waived("5.3.2.6/agent-domain") : this.#waived("5.3.2.6/outside");
    if (which === "domains" && append) sender.domains.push(AGENT_DOMAIN);
    return true;
  }

  #registry(sender: Member | undefined): Registry {
    return {
      [LinkEntry.MAX_HOSTS]: constant([WHITELIST_SIZE]),
      [LinkEntry.MAX_DOMAINS]: constant([WHITELIST_SIZE]),
      [LinkEntry.SUBSCRIBE]: {
        read: () => [Number(sender?.subscribed ?? false)],
        write: (value) => {
          if (!sender || value.length !== 1 || value[0] > 1) return false;
          if (!this.#waived("5.2.2.2/set")) sender.subscribed = value[0] === 1;
          return true;
        },
      },
      [LinkEntry.REVISION]: { read: () => bigEndian(this.#revision, 4) },
      [LinkEntry.MTU]: constant(bigEndian(DEFAULT_MTU, 2)),
    };
  }
}
