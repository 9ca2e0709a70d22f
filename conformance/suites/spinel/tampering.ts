/** Ways to make a reference endpoint into a wrong one, from outside it. */
import { fromHex } from "../../../reference/common/bytes.ts";
import type { Environment } from "../../../reference/common/endpoint.ts";
import { type Binding, framerOf } from "../../../reference/spinel/binding.ts";
import type { CommandName, Side } from "../../../reference/spinel/commands.ts";
import type { Edition } from "../../../reference/spinel/editions.ts";
import { about, type Body, decodeFrame, type Frame, statusIs, withHeader } from "../../../reference/spinel/frame.ts";
import { Status } from "../../../reference/spinel/numbers.ts";
import { openPort, type Port } from "../../../reference/spinel/port.ts";
import type { PropertyName } from "../../../reference/spinel/properties.ts";
import type { Id } from "../../../reference/spinel/requirements.ts";
import { SPI_PREFIX } from "../../../reference/spinel/spi.ts";
import type { Link } from "../../../transports/link.ts";
import { rewritten } from "../../engine/mod.ts";

/** What is passed on in place of the original: an empty list drops it, and undefined leaves it as it is. */
type Replacement = Uint8Array | Uint8Array[] | undefined;

export interface Tampering {
  /** Of each frame that the endpoint receives. `send` answers behind its back. */
  incoming?(frame: Frame, send: (frame: Uint8Array) => void): Replacement;
  /** Of each frame that it sends. `cause` is the last that it received. */
  outgoing?(frame: Frame, cause: Frame | undefined): Replacement;
  /** Of each message on the wire. */
  reads?(wire: Uint8Array): Replacement;
  writes?(wire: Uint8Array): Replacement;
}

/** Called for each connection, so that a tampering can keep state. */
export type Tamper = () => Tampering;

export function tamperedPort(
  link: Link,
  { binding, side, edition }: { binding: Binding; side: Side; edition: Edition },
  env: Environment<Id>,
  tamper?: Tamper,
): Port {
  if (!tamper) return openPort(link, binding, side, env);
  const { incoming, outgoing, reads, writes } = tamper();
  const all = (original: Uint8Array, replacement: Replacement): Uint8Array[] => [replacement ?? original].flat();
  const port = openPort(
    rewritten(link, {
      framer: framerOf(binding),
      incoming: ({ bytes }) => all(bytes, reads?.(bytes)).map((bytes) => ({ bytes })),
      outgoing: ({ bytes }) => all(bytes, writes?.(bytes)).map((bytes) => ({ bytes })),
    }),
    binding,
    side,
    env,
  );
  let cause: Frame | undefined;
  return {
    ...port,
    send: (bytes) => all(bytes, outgoing?.(decodeFrame(bytes, edition), cause)).forEach(port.send),
    run: (receive) =>
      port.run((bytes) => {
        cause = decodeFrame(bytes, edition);
        all(bytes, incoming?.(cause, port.send)).forEach(receive);
      }),
  };
}

/** A command, a command on one property, or any test of a frame. */
export type Match = CommandName | `${CommandName} ${PropertyName}` | ((frame: Frame) => boolean);

export function matches(match: Match, frame: Frame | undefined): boolean {
  if (!frame) return false;
  if (typeof match === "function") return match(frame);
  return match === frame.command || match === `${frame.command} ${frame.property?.name}`;
}

/** Sends other bodies in place of the frames that match. */
export function sends(match: Match, change: (frame: Frame) => Body | Body[]): Tamper {
  return () => ({
    outgoing: (frame) =>
      matches(match, frame) ? [change(frame)].flat().map((body) => withHeader(body, frame)) : undefined,
  });
}

/** Takes the frames that match for other bodies. */
export function takes(match: Match, change: (frame: Frame) => Body | Body[]): Tamper {
  return () => ({
    incoming: (frame) =>
      matches(match, frame) ? [change(frame)].flat().map((body) => withHeader(body, frame)) : undefined,
  });
}

/** Answers the commands that match without carrying them out. A number is a status. */
export function answers(match: Match, reply: number | ((request: Frame) => Body)): Tamper {
  return () => ({
    incoming(frame, send): Replacement {
      if (!matches(match, frame)) return undefined;
      send(withHeader(typeof reply === "number" ? statusIs(reply) : reply(frame), frame));
      return [];
    },
  });
}

/** The reply that says a property now holds what the command carried. */
export function mirror({ propertyId, payload }: Frame): Body {
  return about("IS", propertyId!, payload);
}

/** Carries out the commands that match, and then sends another reply. */
export function replies(match: Match, change: (reply: Frame) => Body): Tamper {
  return () => ({
    outgoing: (frame, cause) => frame.tid !== 0 && matches(match, cause) ? withHeader(change(frame), frame) : undefined,
  });
}

/** Gives another value for a property: fixed, in hexadecimal, or made from the right one. */
export function reports(name: PropertyName, value: string | ((right: Uint8Array) => ArrayLike<number>)): Tamper {
  return sends(
    `IS ${name}`,
    ({ payload }) => about("IS", name, typeof value === "string" ? fromHex(value) : value(payload)),
  );
}

export function lacks(name: PropertyName): Tamper {
  return answers(({ property }) => property?.name === name, Status.PROP_NOT_FOUND);
}

/** Changes the first byte of each SPI header that it sends. */
export function spiHeader(change: (byte: number) => number): Tamper {
  return () => ({ writes: (wire) => wire.with(SPI_PREFIX, change(wire[SPI_PREFIX])) });
}

/** Loses some of the messages that reach it. */
export function drops(unwanted: (wire: Uint8Array) => boolean): Tamper {
  return () => ({ reads: (wire) => unwanted(wire) ? [] : undefined });
}
