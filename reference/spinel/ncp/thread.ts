/** Thread's own properties (7.2). */
import { statusIs } from "../frame.ts";
import { locatorAddress } from "../icmp.ts";
import { Role, Status } from "../numbers.ts";
import type { PropertyName } from "../properties.ts";
import type { Id } from "../requirements.ts";
import { NEIGHBOUR } from "./air.ts";
import { type Behaviour, type Device, type Feature, refuseIf, type Values } from "./device.ts";
import { isAttached } from "./network.ts";

const EMPTY = new Uint8Array(0);
const DEFAULT_WEIGHT = 64;

export function thread(device: Device): Feature {
  const { edition, env: { rules } } = device;
  const hasParent = (): boolean => device.read("NET_ROLE") === Role.CHILD;
  const leads = (): boolean => device.read("NET_ROLE") === Role.LEADER;
  const leader = (): number => leads() ? device.read("THREAD_RLOC16") : NEIGHBOUR.rloc16;
  const when = (ready: () => boolean, values: () => Values): Behaviour => ({
    get(): Values {
      refuseIf(!ready(), Status.INVALID_STATE);
      return values();
    },
  });
  const unless = (name: PropertyName, rule: Id, barred: () => boolean): Behaviour => ({
    set(values): void {
      refuseIf(rules.broken(rule, barred()), Status.INVALID_STATE);
      device.store(name, ...values);
    },
  });
  const needLeave = (): void =>
    refuseIf(edition.guardsNetworkData && !device.is("THREAD_ALLOW_LOCAL_NET_DATA_CHANGE"), Status.INVALID_STATE);
  const localData = (more: Values): Behaviour => ({
    admit(fields): Values {
      needLeave();
      return [...fields.slice(0, 4), ...more];
    },
    release: needLeave,
  });
  return {
    initial: {
      THREAD_CHILD_TABLE: [[]],
      THREAD_NEIGHBOR_TABLE: [[]],
      THREAD_LOCAL_LEADER_WEIGHT: [DEFAULT_WEIGHT],
      THREAD_NETWORK_DATA: [EMPTY],
      THREAD_NETWORK_DATA_VERSION: [0],
      THREAD_STABLE_NETWORK_DATA: [EMPTY],
      THREAD_STABLE_NETWORK_DATA_VERSION: [0],
      THREAD_LEADER_NETWORK_DATA: [EMPTY],
      THREAD_STABLE_LEADER_NETWORK_DATA: [EMPTY],
      THREAD_ON_MESH_NETS: [[]],
      THREAD_LOCAL_ROUTES: [[]],
      THREAD_ASSISTING_PORTS: [[]],
      THREAD_ALLOW_LOCAL_NET_DATA_CHANGE: [false],
      THREAD_MODE: [0x0b],
      THREAD_CHILD_TIMEOUT: [240],
      THREAD_RLOC16: [0xfffe],
      THREAD_ROUTER_UPGRADE_THRESHOLD: [16],
      THREAD_CONTEXT_REUSE_DELAY: [300],
      THREAD_NETWORK_ID_TIMEOUT: [120],
      THREAD_ACTIVE_ROUTER_IDS: [[]],
      THREAD_ROUTER_ROLE_ENABLED: [true],
      THREAD_ROUTER_DOWNGRADE_THRESHOLD: [23],
      THREAD_ROUTER_SELECTION_JITTER: [120],
      THREAD_CHILD_COUNT_MAX: [10],
      THREAD_JOINERS: [[]],
      THREAD_COMMISSIONER_ENABLED: [false],
      THREAD_BA_PROXY_ENABLED: [false],
    },
    properties: {
      THREAD_LEADER_ADDR: when(() => isAttached(device), () => [
        locatorAddress(device.read<Uint8Array>("IPV6_ML_PREFIX"), leader()),
      ]),
      THREAD_LEADER_WEIGHT: { get: () => [leads() ? device.read("THREAD_LOCAL_LEADER_WEIGHT") : DEFAULT_WEIGHT] },
      THREAD_LEADER_RID: { get: () => [isAttached(device) ? leader() >> 10 : 0] },
      THREAD_PARENT: when(hasParent, () => [NEIGHBOUR.address, NEIGHBOUR.rloc16]),
      THREAD_ON_MESH_NETS: localData([true]),
      THREAD_LOCAL_ROUTES: localData([]),
      THREAD_PREFERRED_ROUTER_ID: unless("THREAD_PREFERRED_ROUTER_ID", "spinel/7.2.26/detached-only", () => {
        return isAttached(device);
      }),
      THREAD_CHILD_COUNT_MAX: unless("THREAD_CHILD_COUNT_MAX", "spinel/7.2.28/stopped-only", () => {
        return device.is("NET_STACK_UP");
      }),
      THREAD_JOINERS: {
        admit(fields): Values {
          refuseIf(!device.is("THREAD_COMMISSIONER_ENABLED"), Status.INVALID_STATE);
          return fields;
        },
      },
      THREAD_BA_PROXY_STREAM: {
        set: () => statusIs(device.is("THREAD_BA_PROXY_ENABLED") ? Status.OK : Status.INVALID_STATE),
      },
    },
  };
}
