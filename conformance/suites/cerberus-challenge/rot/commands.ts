/** The message header, errors, and the commands that only ask (6.1 to 6.9, 6.22, 6.52). */
import * as commands from "../../../../reference/cerberus-challenge/messages.ts";
import { type Content, encodeMessage, Flag, request } from "../../../../reference/cerberus-challenge/header.ts";
import { BASELINE } from "../../../../reference/mctp/packet.ts";
import type { Test } from "../../../engine/mod.ts";
import { DEVICE_ID, type Driver, errorCode } from "./driver.ts";
import { needs, type RotShape, test } from "./shape.ts";

const NOTHING = new Uint8Array(0);
/** No edition has it. */
const UNKNOWN_COMMAND = 0x10;
/** Above the baseline, and within what a slave-mqueue file holds. */
const LARGER_PACKET = 100;
const SMALL_MESSAGE = 256;

const isFailure = (code: number | undefined): boolean => !!code;

async function send(rot: Driver, content: Content): Promise<Uint8Array> {
  return await rot.exchange(encodeMessage(content), `the command ${content.code}`);
}

export const tests: Test<RotShape>[] = [
  test("commands/required", "serves every required query, with a sound header", {
    covers: [
      "cerberus-challenge/6.3/required",
      "cerberus-challenge/6.1/header",
      "cerberus-challenge/6.1/reserved",
      "cerberus-challenge/6.5/response-command",
    ],
    async run({ rot }): Promise<void> {
      await rot.digests();
      const queries = [
        request("firmwareVersion", { area: 0 }),
        request("deviceId", {}),
        request("deviceInformation", { index: 0 }),
        request("exportCsr", { index: 0 }),
        request("certificateState", {}),
        request("getCertificate", { slot: 0, number: 0, offset: 0, length: 16 }),
        request("resetCounter", { counter: 0, port: 0 }),
      ];
      for (const query of queries) await send(rot, query);
      await rot.challenge();
    },
  }),
  test("commands/reserved", "refuses the commands F0 to FF with a sound ERROR", {
    covers: [
      "cerberus-challenge/6.3/reserved",
      "cerberus-challenge/6.5/layout",
      "cerberus-challenge/6.5/code",
      "cerberus-challenge/6.5/data",
    ],
    async run({ rot }): Promise<void> {
      for (let code = commands.FIRST_RESERVED_COMMAND; code <= 0xff; code++) {
        await send(rot, { code, payload: NOTHING });
      }
    },
  }),
  test("commands/malformed", "refuses an unknown command, and requests that are cut short", {
    covers: ["cerberus-challenge/6.5/malformed"],
    async run({ rot, expect }): Promise<void> {
      const unknown = await send(rot, { code: UNKNOWN_COMMAND, payload: NOTHING });
      expect("cerberus-challenge/6.5/malformed", errorCode(unknown), "an unknown command's error code").toSatisfy(
        isFailure,
        "a failure",
      );
      const whole = [
        request("firmwareVersion", { area: 0 }),
        request("getDigests", { slot: 0, keyExchange: 0 }),
        request("getCertificate", { slot: 0, number: 0, offset: 0, length: 16 }),
        request("challenge", { slot: 0, reserved: 0, nonce: new Uint8Array(commands.NONCE_BYTES) }),
      ];
      for (const { code, payload } of whole) await send(rot, { code, payload: payload.subarray(0, -1) });
    },
  }),
  test("commands/request-type", "refuses a request with Rq set", {
    covers: ["cerberus-challenge/6.1/request-type"],
    applies: ({ settings }) => !settings.ownCommands || "The device has commands of its own.",
    async run({ rot, expect }): Promise<void> {
      await rot.call("deviceId", {});
      const response = await rot.exchange(DEVICE_ID.with(3, Flag.rq), "a request with Rq set");
      expect("cerberus-challenge/6.1/request-type", errorCode(response), "the error code").toSatisfy(
        isFailure,
        "a failure",
      );
    },
  }),
  test("identity/capabilities", "advertises sound capabilities", {
    covers: [
      "cerberus-challenge/6.7/layout",
      "cerberus-challenge/6.7/limits",
      "cerberus-challenge/6.7/reserved",
      "cerberus-challenge/1/signatures",
    ],
    run: async ({ rot }) => void await rot.negotiate(),
  }),
  test("identity/sizes", "keeps to the packet and message sizes that were agreed", {
    covers: ["cerberus-challenge/6.7/packet-size", "cerberus-challenge/6.7/message-size"],
    async run({ rot, defer }): Promise<void> {
      defer(() => rot.negotiate());
      for (const [packet, message] of [[LARGER_PACKET, 1024], [BASELINE, SMALL_MESSAGE]]) {
        await rot.negotiate(packet, message);
        await rot.ask("getCertificate", { slot: 0, number: 0, offset: 0, length: 4096 });
      }
    },
  }),
  test("identity/version", "gives its firmware version as 32 bytes of ASCII", {
    covers: ["cerberus-challenge/6.6/version"],
    async run({ rot }): Promise<void> {
      await rot.call("firmwareVersion", { area: 0 });
      await rot.ask("firmwareVersion", { area: 1 });
    },
  }),
  test("identity/ids", "gives its device id, and a chip id that stays the same", {
    covers: ["cerberus-challenge/6.8/device-id", "cerberus-challenge/6.9/chip-id"],
    async run({ rot }): Promise<void> {
      await rot.call("deviceId", {});
      for (let i = 0; i < 2; i++) await rot.call("deviceInformation", { index: 0 });
    },
  }),
  test("identity/reset-counter", "gives its reset count", {
    covers: ["cerberus-challenge/6.52/counter"],
    run: async ({ rot }) => void await rot.call("resetCounter", { counter: 0, port: 0 }),
  }),
  test("identity/host-state", "gives its host's reset state", {
    covers: ["cerberus-challenge/6.22/state"],
    applies: needs("host-state"),
    run: async ({ rot }) => void await rot.call("hostState", { port: rot.port }),
  }),
];
