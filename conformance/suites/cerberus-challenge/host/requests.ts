/** What a host sends to an honest device. The `Conversation` judges most of it. */
import { Register } from "../../../../reference/cerberus-challenge/legacy.ts";
import { STANDARD_TIMEOUT } from "../../../../reference/cerberus-challenge/header.ts";
import type { CerberusId } from "../../../../reference/cerberus-challenge/requirements.ts";
import type { Test } from "../../../engine/mod.ts";
import { editing } from "../tampering.ts";
import { anyTest, type HostShape, test } from "./shape.ts";

export const usesSessions: Test<HostShape>["applies"] = ({ facts }) => facts.encrypts || "The host uses no session.";

/** A test in which the host runs `runs` times against an honest device. */
function watching(
  name: `${string}/${string}`,
  title: string,
  covers: CerberusId[],
  applies?: Test<HostShape>["applies"],
  runs: number = 1,
): Test<HostShape> {
  return test(name, title, {
    covers,
    applies,
    async run({ host }): Promise<void> {
      for (let i = 0; i < runs; i++) await host.visit();
    },
  });
}

const binding = (name: string): Test<HostShape>["applies"] => ({ facts }) =>
  facts.binding === name || `The link does not have the ${name} binding.`;

export const tests: Test<HostShape>[] = [
  watching("packets/smbus", "sends block writes with a true count and PEC", [
    "cerberus-challenge/3.2/block-write",
    "cerberus-challenge/3.2/pec",
  ], binding("smbus")),
  watching("packets/serial", "sends whole serial frames with the right checksum", [
    "mctp/DSP0253/frame",
    "mctp/DSP0253/checksum",
  ], binding("serial")),
  watching("packets/header", "sends requests with a sound transport header", [
    "cerberus-challenge/3.4/header-version",
    "cerberus-challenge/3.4/tag-owner",
    "cerberus-challenge/3.4/no-broadcast",
    "cerberus-challenge/3.2/payload",
    "cerberus-challenge/3.5/control-size",
  ]),
  test("packets/fragments", "splits a long request into equal packets, in sequence", {
    covers: ["cerberus-challenge/3.4/sequence", "mctp/DSP0236/equal-sizes", "mctp/DSP0236/baseline"],
    run: async ({ host }) => void await host.visit(editing("capabilities", () => ({ maxPacket: 64 }))),
  }),
  test("packets/sizes", "keeps to a device's small packets and messages", {
    covers: ["cerberus-challenge/6.7/packet-size", "cerberus-challenge/6.7/message-size"],
    run: async ({ host }) =>
      void await host.visit(editing("capabilities", () => ({ maxPacket: 64, maxMessage: 1024 }))),
  }),
  test("packets/synchronous", "waits for a response before its next request", {
    covers: ["cerberus-challenge/3.1/synchronous"],
    async run({ host, expect }): Promise<void> {
      const { impatient } = await host.visit({ hesitation: STANDARD_TIMEOUT / 2 });
      expect("cerberus-challenge/3.1/synchronous", impatient, "whether a second request came").toBe(false);
    },
  }),
  watching("requests/layout", "lays its requests out as their tables do", [
    "cerberus-challenge/6.1/header",
    "cerberus-challenge/6.1/reserved",
    "cerberus-challenge/6.4/request-layout",
    "cerberus-challenge/6.15/reserved",
    "cerberus-challenge/6.53/padding",
  ]),
  test("requests/capabilities", "offers sound capabilities", {
    covers: ["cerberus-challenge/6.7/limits", "cerberus-challenge/6.7/reserved", "cerberus-challenge/6.7/master-size"],
    async run({ host, notApplicable }): Promise<void> {
      if (!(await host.visit()).commands.includes("capabilities")) {
        notApplicable("The host does not send its capabilities.");
      }
    },
  }),
  watching(
    "requests/challenge",
    "asks for digests first, and challenges with a new nonce",
    ["cerberus-challenge/5.1.1/order", "cerberus-challenge/5.1.1/fresh-rn1"],
    undefined,
    2,
  ),
  watching(
    "requests/session",
    "announces a session, and encrypts under fresh keys and vectors",
    [
      "cerberus-challenge/5.2/announce",
      "cerberus-challenge/5.2.1/ephemeral",
      "cerberus-challenge/5.2.1/session-key",
      "cerberus-challenge/6.1.1/unique-iv",
      "cerberus-challenge/6.17/encrypted",
      "cerberus-challenge/5.3.1/encrypted",
    ],
    ({ facts }) => facts.exchangesKeys || "The host uses no session.",
    2,
  ),
  anyTest("legacy/poll", "polls the status before it reads the measurement", {
    covers: ["cerberus-challenge/8.7.7/poll"],
    applies: ({ settings }) => settings.interface === "legacy" || "The host does not use the legacy registers.",
    async run({ host, expect, settings, inconclusive }): Promise<void> {
      const busyPolls = 2;
      let polls = 0;
      const { registers } = await host.visit({
        port(port): void {
          const value = port.legacy.value.bind(port.legacy);
          port.legacy.value = (register) =>
            register === Register.status && ++polls <= busyPolls
              ? Uint8Array.of(1, 0)
              : value(register === settings.legacyMeasurement ? Register.measurement : register);
        },
      });
      const reads = registers.filter(({ length }) => length === 2).map((wire) => wire[1]);
      const at = reads.indexOf(settings.legacyMeasurement);
      if (at < 0) inconclusive("The host does not read the measurement.");
      const before = reads.slice(0, at).filter((register) => register === Register.status).length;
      expect("cerberus-challenge/8.7.7/poll", before, "the status reads before the measurement").toBeBetween(
        busyPolls + 1,
        Infinity,
      );
    },
  }),
];
