/** A.2.1: SPI framing, with the NCP as the slave. */
import { command } from "../../../../reference/spinel/frame.ts";
import { POLL_MS } from "../../../../reference/spinel/port.ts";
import { SPI_HEADER, type SpiFrame } from "../../../../reference/spinel/spi.ts";
import type { Context } from "../../../engine/mod.ts";
import { over } from "../common.ts";
import type { SpiMaster } from "../line.ts";
import { NOOP } from "./driver.ts";
import { check, type NcpShape, test } from "./shape.ts";

/** Whether the NCP answers a NOOP that comes in such a transaction. */
async function serves({ ncp }: Context<NcpShape>, frame: Partial<SpiFrame>, size?: number): Promise<boolean> {
  const replies = await ncp.repliesTo(() =>
    (ncp.line as SpiMaster).transact({ ...frame, data: ncp.frame(NOOP) }, size)
  );
  return replies.length > 0;
}

async function needChecksums({ ncp, notApplicable }: Context<NcpShape>): Promise<void> {
  if (!(await (ncp.line as SpiMaster).transact()).crc) notApplicable("It does not set the CRC bit.");
}

export const tests = [
  test("spi/header", "sends headers with the pattern, and without reserved bits", {
    covers: ["spinel/A.2.1/pattern", "spinel/A.2.1/reserved-zero", "spinel/A.2.1/crc"],
    applies: over("spi"),
    // The line judges each transaction.
    async run({ ncp }) {
      await ncp.get("INTERFACE_COUNT");
      await ncp.ask(NOOP);
    },
  }),

  test("spi/pattern", "drops a frame with another pattern, and ignores reserved bits", {
    covers: ["spinel/A.2.1/bad-pattern", "spinel/A.2.1/reserved-ignored"],
    applies: over("spi"),
    async run(context) {
      const { expect } = context;
      for (const pattern of [0b00, 0b01, 0b11]) {
        expect("spinel/A.2.1/bad-pattern", await serves(context, { pattern }), `pattern ${pattern} is served`).toBe(
          false,
        );
      }
      expect("spinel/A.2.1/reserved-ignored", await serves(context, { reserved: 7 }), "it is served").toBe(true);
    },
  }),

  check("spi/reset-bit", "sets RST once after a reset", "A.2.1/reset-bit", async ({ ncp, see }) => {
    const { halves } = ncp.line as SpiMaster;
    await ncp.ask(NOOP);
    halves.length = 0;
    await ncp.restart(command("RESET"));
    await ncp.ask(NOOP);
    see(halves.filter(({ reset }) => reset).length, "the frames with RST").toBe(1);
  }, { applies: over("spi") }),

  test("spi/recv-len", "holds a frame back until the master has room for it", {
    covers: ["spinel/A.2.1/resend"],
    applies: over("spi"),
    async run({ ncp, expect, clock, timeout }) {
      const line = ncp.line as SpiMaster;
      const replies = await ncp.repliesTo(async () => {
        await line.transact({ data: ncp.frame(NOOP) });
        // Enough bytes are clocked for the reply, but RECV_LEN has no room for it.
        const offers = async (): Promise<boolean> => (await line.transact({ recvLen: 1 }, SPI_HEADER + 64)).dataLen > 0;
        for (const end = clock.now() + timeout; !await offers() && clock.now() < end;) await clock.sleep(POLL_MS);
      });
      expect("spinel/A.2.1/resend", replies.length, "the replies that come once there is room").toBe(1);
    },
  }),

  test("spi/checksum", "rejects a frame whose checksum is wrong or cut off", {
    covers: ["spinel/A.2.1/crc-check", "spinel/A.2.1/crc-short"],
    applies: over("spi"),
    async run(context) {
      const { expect } = context;
      await needChecksums(context);
      expect("spinel/A.2.1/crc-check", await serves(context, { crcGood: false }), "a wrong one is served").toBe(false);
      const short = SPI_HEADER + 1 + NOOP.length + 1;
      expect("spinel/A.2.1/crc-short", await serves(context, {}, short), "half of one is served").toBe(false);
    },
  }),

  test("spi/no-checksum", "needs no checksum from a master that offers none", {
    covers: ["spinel/A.2.1/crc-optional"],
    applies: over("spi"),
    async run(context) {
      context.expect(
        "spinel/A.2.1/crc-optional",
        await serves(context, { crc: false }),
        "a frame without the CRC bit is served",
      ).toBe(true);
    },
  }),

  check("spi/check-failure", "sets CCF in the one frame after a wrong checksum", "A.2.1/ccf", async (context) => {
    const { ncp, see } = context;
    const line = ncp.line as SpiMaster;
    await needChecksums(context);
    const halves = [
      await line.transact({ data: ncp.frame(NOOP), crcGood: false }),
      await line.transact(),
      await line.transact(),
    ];
    see(halves.map(({ ccf }) => ccf), "CCF during, after and later").toBe([
      false,
      true,
      false,
    ]);
  }, { applies: over("spi") }),
];
