/** Attaching to a network, and storing it (5.9, 8, C.2 to C.6). No MLE is spoken: the outcome alone is simulated. */
import { fromHex, view } from "../../common/bytes.ts";
import { type Body, statusIs } from "../frame.ts";
import { Role, Status } from "../numbers.ts";
import { pack, unpack } from "../packing.ts";
import { propertyId, type PropertyName } from "../properties.ts";
import { NEIGHBOUR } from "./air.ts";
import { type Behaviour, type Device, type Feature, Refusal, refuseIf, type Values } from "./device.ts";

const ATTACH_MS = 50;
const MAX_NAME_BYTES = 16;

/** What it takes to come back to a network. */
const CREDENTIALS: readonly PropertyName[] = [
  "PHY_CHAN",
  "MAC_15_4_PANID",
  "NET_NETWORK_NAME",
  "NET_XPANID",
  "NET_MASTER_KEY",
  "NET_KEY_SEQUENCE_COUNTER",
  "NET_PSKC",
  "IPV6_ML_PREFIX",
];

export function isAttached(device: Device): boolean {
  return device.read("NET_ROLE") >= Role.CHILD && device.read("NET_ROLE") <= Role.LEADER;
}

export function network(device: Device): Feature {
  const { edition, env: { random } } = device;
  let cancel: (() => void) | undefined;
  const soon = (action: () => void): void => {
    cancel?.();
    cancel = device.after(ATTACH_MS, action);
  };
  const stop = (): void => {
    cancel?.();
    device.update("NET_STACK_UP", false);
    takeRole(device, edition.stoppedRole, 0xfffe);
  };
  const reattach = (): void => {
    takeRole(device, Role.DETACHED, 0xfffe);
    soon(() => attach(device, stop));
  };
  const sized = (name: PropertyName, size: number): Behaviour => ({
    set([bytes]): void {
      refuseIf((bytes as Uint8Array).length < size, Status.PARSE_ERROR);
      device.store(name, (bytes as Uint8Array).slice(0, size));
    },
  });
  return {
    initial: {
      NET_IF_UP: [false],
      NET_STACK_UP: [false],
      NET_ROLE: [edition.stoppedRole],
      NET_NETWORK_NAME: ["Simulated"],
      NET_XPANID: [fromHex("dead00beef00cafe")],
      NET_MASTER_KEY: [random.bytes(16)],
      NET_KEY_SEQUENCE_COUNTER: [0],
      NET_PARTITION_ID: [0],
      NET_REQUIRE_JOIN_EXISTING: [false],
      NET_KEY_SWITCH_GUARDTIME: [624],
      NET_PSKC: [new Uint8Array(16)],
    },
    properties: {
      NET_IF_UP: {
        set([up]): void {
          if (!up) stop();
          device.store("NET_IF_UP", up);
        },
      },
      NET_STACK_UP: {
        set([up]): void {
          refuseIf(up === true && !device.is("NET_IF_UP"), Status.INVALID_STATE);
          if (up === device.is("NET_STACK_UP")) return;
          device.store("NET_STACK_UP", up);
          if (up) reattach();
          else stop();
        },
      },
      NET_ROLE: {
        set([role]): void {
          refuseIf(!device.is("NET_STACK_UP"), Status.INVALID_STATE);
          if (role === Role.DETACHED) return reattach();
          const allowed = role === Role.CHILD ? hasPeer(device) : device.is("THREAD_ROUTER_ROLE_ENABLED");
          refuseIf(!allowed || role === Role.DISABLED || (role === Role.ROUTER && !hasPeer(device)), Status.FAILURE);
          cancel?.();
          takeRole(device, role as number, role === Role.CHILD ? NEIGHBOUR.rloc16 + 1 : routerLocator(device));
        },
      },
      NET_NETWORK_NAME: {
        set([name]): void {
          refuseIf(pack("U", [name]).length - 1 > MAX_NAME_BYTES, Status.INVALID_ARGUMENT);
          device.store("NET_NETWORK_NAME", name);
        },
      },
      NET_XPANID: sized("NET_XPANID", 8),
      NET_MASTER_KEY: sized("NET_MASTER_KEY", 16),
      NET_PSKC: sized("NET_PSKC", 16),
      THREAD_ROUTER_ROLE_ENABLED: {
        set([enabled]): void {
          device.store("THREAD_ROUTER_ROLE_ENABLED", enabled);
          const routing = isAttached(device) && device.read("NET_ROLE") !== Role.CHILD;
          if (device.env.rules.broken("spinel/7.2.23/router-role", routing && !enabled)) reattach();
        },
      },
    },
  };
}

function hasPeer(device: Device): boolean {
  return device.read("PHY_CHAN") === NEIGHBOUR.channel && device.read("MAC_15_4_PANID") === NEIGHBOUR.panId;
}

function routerLocator(device: Device): number {
  return (device.read<number>("THREAD_PREFERRED_ROUTER_ID") ?? device.env.random.int(2, 62)) % 63 << 10;
}

function takeRole(device: Device, role: number, locator: number): void {
  device.store("THREAD_RLOC16", locator);
  device.store("MAC_15_4_SADDR", locator);
  device.update("NET_ROLE", role);
}

function attach(device: Device, stop: () => void): void {
  const { edition, env: { rules, random } } = device;
  if (hasPeer(device)) takeRole(device, Role.CHILD, NEIGHBOUR.rloc16 + 1);
  else if (rules.broken("spinel/C.4/no-peer", device.is("NET_REQUIRE_JOIN_EXISTING"))) {
    device.announce(statusIs(edition.joinFailure));
    return stop();
  } else if (device.is("THREAD_ROUTER_ROLE_ENABLED")) takeRole(device, Role.LEADER, routerLocator(device));
  else return;
  device.update("NET_PARTITION_ID", view(random.bytes(4)).getUint32(0));
  device.emit("THREAD_ON_MESH_NETS", device.read<Values>("THREAD_ON_MESH_NETS"));
  if (edition.savesUnasked) save(device);
}

function save(device: Device): void {
  device.hardware.saved = Object.fromEntries(CREDENTIALS.map((name) => [name, device.values(name)]));
}

export function storage(device: Device): Feature {
  const { hardware, edition } = device;
  const done = (action: () => void) => (): Body => {
    action();
    return statusIs(Status.OK);
  };
  return {
    initial: edition.savesUnasked ? hardware.saved : undefined,
    properties: {
      NET_SAVED: { get: () => [hardware.saved !== undefined] },
      THREAD_ACTIVE_DATASET: dataset(device),
    },
    commands: {
      NET_SAVE: done(() => save(device)),
      NET_CLEAR: done(() => hardware.saved = undefined),
      NET_RECALL: done(() => {
        if (!hardware.saved) throw new Refusal(Status.EMPTY);
        for (const name of CREDENTIALS) device.update(name, ...hardware.saved[name]!);
      }),
    },
  };
}

/** OpenThread's view of the credentials as one list of properties. */
function dataset(device: Device): Behaviour {
  const layouts = CREDENTIALS.filter((name) => name !== "NET_KEY_SEQUENCE_COUNTER")
    .map((name) => device.edition.properties.get(propertyId(name))!);
  return {
    get: () => [layouts.map(({ id, name, signature }) => [id, pack(signature, device.values(name)!)])],
    set([entries]): void {
      const given = new Map(entries as [number, Uint8Array][]);
      const changes = layouts.filter(({ id }) => given.has(id))
        .map(({ id, name, signature }) => ({ name, ...unpack(signature, given.get(id)!) }));
      refuseIf(changes.some(({ flaws }) => flaws.length > 0), Status.PARSE_ERROR);
      for (const { name, values } of changes) device.update(name, ...values);
      save(device);
    },
  };
}
