import { InputError } from "../common/errors.ts";
import { Role, Status } from "./numbers.ts";
import { type Layout, PROPERTIES, type Property, propertyId, type PropertyName } from "./properties.ts";

export const EDITION_NAMES = ["draft-00", "openthread-4.3"] as const;
export type EditionName = typeof EDITION_NAMES[number];

/** What differs between the draft and the protocol that OpenThread ships. */
export interface Edition {
  name: EditionName;
  minorVersion: number;
  /** Every property known to Assay, in this edition's layout. */
  properties: ReadonlyMap<number, Property>;
  /** The status for a method that a property lacks. */
  wrongMethod: number;
  /** The role while the stack is down. */
  stoppedRole: number;
  /** The status that reports a failed join. */
  joinFailure: number;
  /** Whether the network is stored without NET_SAVE, and recalled at start. */
  savesUnasked: boolean;
  /** Whether on-mesh networks and routes change only while THREAD_ALLOW_LOCAL_NET_DATA_CHANGE is true. */
  guardsNetworkData: boolean;
  /** Whether the properties that the draft lacks are served. */
  extended: boolean;
}

function properties(changes: Partial<Record<PropertyName, Partial<Layout>>>): Edition["properties"] {
  return new Map(PROPERTIES.map((property) => [property.id, { ...property, ...changes[property.name] }]));
}

export const EDITIONS: Readonly<Record<EditionName, Edition>> = {
  "draft-00": {
    name: "draft-00",
    minorVersion: 1,
    properties: properties({}),
    wrongMethod: Status.INVALID_COMMAND_FOR_PROP,
    stoppedRole: Role.DETACHED,
    joinFailure: Status.JOIN_NO_PEERS,
    savesUnasked: false,
    guardsNetworkData: false,
    extended: false,
  },
  "openthread-4.3": {
    name: "openthread-4.3",
    minorVersion: 3,
    properties: properties({
      MAC_SCAN_BEACON: { signature: "Cct(ESSC)t(iCU?dd)" },
      STREAM_RAW: { signature: "d?ccSt(?CCX)t(?i)t(?CL)", written: "dC?CCbbbbLLCc" },
      NET_ROLE: { range: [0, 4] },
      THREAD_PARENT: { signature: "ES?LccCCC" },
      THREAD_CHILD_TABLE: { signature: "A(t(ES?LLCCcCc))" },
      THREAD_NETWORK_DATA_VERSION: { signature: "C" },
      THREAD_STABLE_NETWORK_DATA_VERSION: { signature: "C" },
      THREAD_ON_MESH_NETS: { signature: "A(t(6CbC?bSC))", key: 2, noSet: true },
      THREAD_LOCAL_ROUTES: { signature: "A(t(6CbC?bbS))", key: 2, noSet: true },
      THREAD_NEIGHBOR_TABLE: { signature: "A(t(ESLCcCbLL?c))" },
      IPV6_ADDRESS_TABLE: { signature: "A(t(6CLL))", noSet: true },
      IPV6_ICMP_PING_OFFLOAD: { initial: undefined },
      JAM_DETECT_WINDOW: { signature: "C", range: [1, 63] },
      JAM_DETECT_BUSY: { signature: "C", range: [1, 63] },
    }),
    wrongMethod: Status.PROP_NOT_FOUND,
    stoppedRole: Role.DISABLED,
    joinFailure: Status.JOIN_FAILURE,
    savesUnasked: true,
    guardsNetworkData: true,
    extended: true,
  },
};

export function editionNamed(name: string): Edition {
  if (Object.hasOwn(EDITIONS, name)) return EDITIONS[name as EditionName];
  throw new InputError(`Spinel has no edition "${name}". Choose ${EDITION_NAMES.join(" or ")}.`);
}

/** The edition of a device that reports this minor version. */
export function editionOf(minorVersion: number): Edition {
  return EDITIONS[minorVersion >= EDITIONS["openthread-4.3"].minorVersion ? "openthread-4.3" : "draft-00"];
}

export function propertyIn(edition: Edition, name: PropertyName): Property {
  return edition.properties.get(propertyId(name))!;
}
