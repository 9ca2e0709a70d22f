/** Shared by this family's tests and its benchmark. */
import * as fc from "fast-check";
import type { EcCurve } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import type { Type } from "./asn1.ts";
import { bindImage } from "./binding.ts";
import { handOver, openCredentials, serverCredentials } from "./credentials.ts";
import { Ext } from "./extensions.ts";
import { stepsOf } from "./gate.ts";
import type { Image, Parameters } from "./image.ts";
import { EXAMPLE_FAMILY, type ServerKeys, testPki, uuidOf } from "./pki.ts";
import { DEFAULT_READINGS as readings } from "./readings.ts";
import { requirements } from "./requirements.ts";
import { Loader } from "./tre/loader.ts";
import { testChip } from "./tre/state.ts";

const ID = uuidOf(EXAMPLE_FAMILY);
export const NAMES = { UUID_P: ID, UUID_I: ID, UUID_F: ID, UUID_M: ID };

export interface Workshop {
  loader: Loader;
  /** The server's credentials. */
  hello: Uint8Array;
  /** The chip's, for a new session. */
  credentials(): Uint8Array;
  bind(image: Image): Parameters;
  load(parameters: Parameters): boolean;
}

/** A blank chip and a server, with no network between them. */
export function workshop(curve?: EcCurve, server: ServerKeys = testPki(curve).server): Workshop {
  const [pki, random] = [testPki(curve), seededRandom("workshop")];
  const loader = new Loader(testChip(pki), new Rules(requirements), random);
  const hello = serverCredentials(server, [Ext.code.make(ID, readings)]);
  const credentials = (): Uint8Array => {
    loader.registry.IDS_CREDENTIALS_PARAMETER.write!(hello);
    return Uint8Array.from(loader.registry.TRSH_CREDENTIALS_PARAMETER.read!()!);
  };
  const bind = (image: Image): Parameters => {
    const session = handOver(
      openCredentials(credentials(), server.agreement.key, readings)!,
      Date.UTC(2026, 0),
      readings,
    );
    return bindImage(image, { server, readings, random, session });
  };
  return {
    loader,
    hello,
    credentials,
    bind,
    load: (parameters) => stepsOf(parameters).every((step) => loader.command(...step)),
  };
}

/** The bytes with a few of them changed. */
export function damaged(bytes: Uint8Array): fc.Arbitrary<Uint8Array> {
  return fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 })
    .map((changes) => changes.reduce((copy, [at, byte]) => copy.with(at, byte), bytes));
}

/** Any value of a type whose members have a shape. Those without one are left out, so they must be optional. */
export function valuesOf({ shape, fallback }: Type<unknown>): fc.Arbitrary<unknown> {
  switch (shape.kind) {
    case "sequence": {
      const members = Object.entries(shape.members).filter(([, type]) => type.shape.kind !== "other");
      const requiredKeys = members.filter(([, type]) => !type.optional).map(([name]) => name);
      return fc.record(Object.fromEntries(members.map(([name, type]) => [name, valuesOf(type)])), {
        requiredKeys,
        noNullPrototype: true,
      });
    }
    case "choice":
      return fc.oneof(
        ...Object.entries(shape.members).map(([name, type]) => valuesOf(type).map((value) => ({ [name]: value }))),
      );
    case "list":
      return fc.array(valuesOf(shape.item), { minLength: shape.min, maxLength: 3 });
    case "octets":
      return fc.uint8Array({ minLength: shape.min, maxLength: Math.min(shape.max, 200) });
    case "integer":
      return fc.integer({ min: shape.min, max: shape.max }).filter((value) => value !== fallback);
    default:
      return fc.array(fc.nat(), { minLength: 1, maxLength: 4 }).map((arcs) => `2.${arcs.join(".")}`);
  }
}
