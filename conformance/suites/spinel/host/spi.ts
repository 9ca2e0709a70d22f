/** A.2.1: SPI framing, with the host as the master. */
import { MAX_FRAME } from "../../../../reference/spinel/binding.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import type { SpiFrame } from "../../../../reference/spinel/spi.ts";
import type { Context, Known } from "../../../engine/mod.ts";
import { all, over } from "../common.ts";
import type { SpiSlave } from "../line.ts";
import { check, type HostShape, test } from "./shape.ts";
import { expectIgnored, expectUsualCourse, stall } from "./steps.ts";

const withChecksums = all<Known<HostShape>>(over("spi"), ({ facts }) => facts.spiCrc || "It does not set the CRC bit.");

/** Turns away the host's second frame with `half`, and expects it again before the host's own timeout would resend. */
async function expectAgain(
  { host, expect, inconclusive }: Context<HostShape>,
  rule: Id,
  half: Partial<SpiFrame>,
): Promise<void> {
  let refused: Uint8Array | undefined;
  await host.serve(1);
  (host.line as SpiSlave).override = ({ data }) => {
    if (refused || data.length === 0) return undefined;
    refused = data.slice();
    return half;
  };
  const next = await host.next();
  if (!refused) inconclusive("The host sent no second frame.");
  expect(rule, next && next.bytes.toHex() === refused?.toHex(), "it offers the same frame again").toBe(true);
}

/** Expects the host to ignore its reply for as long as that is offered with this damage. */
function expectDropped(context: Context<HostShape>, rule: Id, what: string, damage: Partial<SpiFrame>): Promise<void> {
  const line = context.host.line as SpiSlave;
  const offer = (data: Uint8Array): void => {
    line.override = (master) => master.dataLen > 0 ? undefined : { recvLen: MAX_FRAME, data, ...damage };
  };
  return expectIgnored(context, rule, what, offer, () => line.override = undefined);
}

export const tests = [
  test("spi/header", "sends headers with the pattern, and without reserved bits", {
    covers: ["spinel/A.2.1/pattern", "spinel/A.2.1/reserved-zero", "spinel/A.2.1/crc"],
    applies: over("spi"),
    // The line judges each transaction.
    run: ({ host, facts }) => host.serve(facts.usual.length),
  }),

  test("spi/recv-len", "sends a frame again when the slave had no room for it", {
    covers: ["spinel/A.2.1/resend"],
    applies: over("spi"),
    run: (context) => expectAgain(context, "spinel/A.2.1/resend", { recvLen: 1 }),
  }),

  test("spi/retry", "tries again after a transaction with a wrong pattern", {
    covers: ["spinel/A.2.1/retry"],
    applies: over("spi"),
    run: (context) => expectAgain(context, "spinel/A.2.1/retry", { recvLen: 0xffff, pattern: 0b11 }),
  }),

  test("spi/pattern", "drops a frame with another pattern", {
    covers: ["spinel/A.2.1/bad-pattern"],
    applies: over("spi"),
    run: (context) =>
      expectDropped(context, "spinel/A.2.1/bad-pattern", "its reply with the pattern 01", { pattern: 0b01 }),
  }),

  test("spi/reserved", "ignores the reserved bits", {
    covers: ["spinel/A.2.1/reserved-ignored"],
    applies: over("spi"),
    async run(context) {
      await context.host.serve(1);
      (context.host.line as SpiSlave).reserved = 0b111;
      await expectUsualCourse(context, "spinel/A.2.1/reserved-ignored", "reserved bits");
    },
  }),

  test("spi/reset-bit", "clears RST once it has been heard", {
    covers: ["spinel/A.2.1/reset-bit"],
    applies: over("spi"),
    async run({ host, facts, expect, inconclusive }) {
      const { halves } = host.line as SpiSlave;
      // A host's program can start without a reset, so RST need not be set at first.
      await host.serve(1);
      halves.length = 0;
      // A host that resets its NCP may begin the line afresh too.
      await host.reach((request) => request.command === "RESET" || host.requests.length >= facts.usual.length);
      if (halves.length === 0) inconclusive("The host made no further transaction.");
      expect("spinel/A.2.1/reset-bit", halves.filter(({ reset }) => reset).length, "the later frames with RST").toBe(0);
    },
  }),

  test("spi/no-checksum", "needs no checksum from a slave that offers none", {
    covers: ["spinel/A.2.1/crc-optional"],
    applies: withChecksums,
    async run(context) {
      (context.host.line as SpiSlave).side.crc = false;
      await expectUsualCourse(context, "spinel/A.2.1/crc-optional", "a slave without the CRC bit");
    },
  }),

  test("spi/checksum", "rejects a frame whose checksum is wrong", {
    covers: ["spinel/A.2.1/crc-check"],
    applies: withChecksums,
    run: (context) =>
      expectDropped(context, "spinel/A.2.1/crc-check", "its reply with a wrong checksum", { crcGood: false }),
  }),

  check("spi/check-failure", "sets CCF in the one frame after a wrong checksum", "A.2.1/ccf", async (context) => {
    const { host, see, inconclusive } = context;
    const line = host.line as SpiSlave;
    const { reply } = await stall(context);
    let spoilt: number | undefined;
    line.override = (master) => {
      if (spoilt !== undefined || master.dataLen > 0) return undefined;
      if (master.recvLen >= reply.length) spoilt = line.halves.length - 1;
      return { recvLen: MAX_FRAME, data: reply, crcGood: false };
    };
    await host.listen();
    await line.send(reply);
    await host.next();
    const flags = line.halves.slice(spoilt ?? Infinity).slice(0, 3).map(({ ccf }) => ccf);
    if (flags.length < 3) inconclusive("The host did not clock the damaged frame in, and two more after it.");
    see(flags, "CCF during, after and later").toBe([false, true, false]);
  }, { applies: withChecksums }),
];
