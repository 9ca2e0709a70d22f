/** A.1 and A.1.2: flow control and HDLC-Lite. */
import { concat, concatAll, flip } from "../../../../reference/common/bytes.ts";
import { carrying, type Frame, isRefusal, withHeader } from "../../../../reference/spinel/frame.ts";
import { delimit, encodeHdlc, FLAG, SPECIAL_BYTES, withFcs } from "../../../../reference/spinel/hdlc.ts";
import { isResetCause } from "../../../../reference/spinel/numbers.ts";
import { all, hasUart, over, paused } from "../common.ts";
import { NOOP } from "./driver.ts";
import { check, hasRadio, test } from "./shape.ts";

const tidsOf = (frames: Frame[]): number[] => frames.map(({ tid }) => tid);

export const tests = [
  test("hdlc/bad-checksum", "discards a frame with a bad checksum", {
    covers: ["spinel/A.1.2/discard"],
    applies: over("hdlc"),
    async run({ ncp, wire, expect }) {
      for (const index of [-1, -2]) {
        const damaged = delimit(flip(withFcs(ncp.frame(NOOP), ncp.binding.fcs), index));
        const replies = await ncp.repliesTo(() => wire.send(damaged));
        expect("spinel/A.1.2/discard", replies.map(ncp.show), "the replies to it").toBe([]);
      }
    },
  }),

  test("hdlc/no-effect", "does not carry out a frame with a bad checksum", {
    covers: ["spinel/A.1.2/discard"],
    applies: all(over("hdlc"), hasRadio),
    async run({ ncp, wire, expect }) {
      await ncp.change("MAC_SCAN_PERIOD", 100);
      const frame = ncp.frame(carrying(ncp.edition, "SET", "MAC_SCAN_PERIOD", [200]));
      await ncp.repliesTo(() => wire.send(delimit(flip(withFcs(frame, ncp.binding.fcs)))));
      expect("spinel/A.1.2/discard", await ncp.read("MAC_SCAN_PERIOD"), "the value after a damaged SET").toBe(100);
    },
  }),

  test("hdlc/escapes", "escapes and unescapes each special byte, in a value and in the checksum", {
    covers: ["spinel/A.1.2/escape", "spinel/A.1.2/unescape", "spinel/A.1.2/fcs"],
    applies: all(over("hdlc"), hasRadio),
    async run({ ncp, expect }) {
      const framed = (name: "SET" | "IS", period: number, tid: number): Uint8Array =>
        withHeader(carrying(ncp.edition, name, "MAC_SCAN_PERIOD", [period]), { tid });
      await ncp.change("MAC_SCAN_PERIOD", 100);
      for (const special of SPECIAL_BYTES) {
        for (const place of ["value", "SET", "IS"] as const) {
          const tid = ncp.frame(NOOP)[0] & 15;
          let period = special;
          while (
            place !== "value" && !withFcs(framed(place, period, tid), ncp.binding.fcs).slice(-2).includes(special)
          ) period++;
          const [reply] = await ncp.repliesTo(() => ncp.line.send(framed("SET", period, tid)));
          const held = reply && !isRefusal(reply) ? await ncp.read("MAC_SCAN_PERIOD") : undefined;
          expect("spinel/A.1.2/unescape", held, `the value of a frame that has ${special.toString(16)}`).toBe(period);
        }
      }
    },
  }),

  check("hdlc/flags", "takes a run of flags for no error", "A.1.2/flags", async ({ ncp, wire, see }) => {
    const flags = new Uint8Array(16).fill(FLAG);
    const frame = ncp.frame(NOOP);
    const replies = await ncp.repliesTo(() => wire.send(concat(flags, encodeHdlc(frame, ncp.binding.fcs), flags)));
    see(tidsOf(replies), "the replies' transaction ids").toBe([frame[0] & 15]);
    see(ncp.updates.filter(isRefusal).map(ncp.show), "the errors reported").toBe([]);
  }, { applies: over("hdlc") }),

  test("hdlc/grouping", "serves frames that arrive byte by byte, or back to back", {
    covers: ["spinel/A.1.2/delimit"],
    applies: over("hdlc"),
    async run({ ncp, wire, expect, clock }) {
      const encoded = (frame: Uint8Array): Uint8Array => encodeHdlc(frame, ncp.binding.fcs);
      const groupings: Record<string, (frames: Uint8Array[]) => Uint8Array[]> = {
        "byte by byte": (frames) => [...concatAll(frames.map(encoded))].map((byte) => Uint8Array.of(byte)),
        "in one write": (frames) => [concatAll(frames.map(encoded))],
        "with one flag between them": (
          frames,
        ) => [concat([FLAG], ...frames.map((frame) => encoded(frame).subarray(1)))],
      };
      for (const [how, group] of Object.entries(groupings)) {
        const frames = [ncp.frame(NOOP), ncp.frame(NOOP)];
        const replies = await ncp.repliesTo(async () => {
          for (const piece of group(frames)) await wire.send(piece).then(() => clock.sleep(1));
        });
        expect("spinel/A.1.2/delimit", tidsOf(replies), `the replies to two frames ${how}`)
          .toBe(frames.map(([header]) => header & 15));
      }
    },
  }),

  test("hdlc/recovery", "serves the next frame after noise, and after an oversize frame", {
    covers: ["spinel/A.1.2/recover"],
    applies: over("hdlc"),
    async run({ ncp, wire, expect, random }) {
      const troubles = {
        // An XOFF among it would rightly silence the NCP.
        noise: () => random.bytes(64).filter((byte) => !SPECIAL_BYTES.includes(byte)),
        "a frame of 2100 bytes": () => encodeHdlc(ncp.frame(concat(NOOP, new Uint8Array(2098))), ncp.binding.fcs),
      };
      await ncp.repliesTo(() => {});
      ncp.updates.length = 0;
      for (const [what, make] of Object.entries(troubles)) {
        await wire.send(make());
        const frame = ncp.frame(NOOP);
        await ncp.line.send(frame);
        const reply = await ncp.until(({ tid }) => tid === (frame[0] & 15));
        expect("spinel/A.1.2/recover", reply !== undefined, `NOOP is answered after ${what}`).toBe(true);
        const restarts = ncp.updates.splice(0).filter(({ status }) => isResetCause(status));
        expect("spinel/A.1.2/recover", restarts.map(ncp.show), `the restarts after ${what}`).toBe([]);
      }
    },
  }),

  check("uart/flow-control", "holds its reply while it is told to pause", "A.1/flow-control", async (context) => {
    const { ncp, clock, see, timeout } = context;
    // A slow NCP must not pass for a paused one.
    const start = clock.now();
    await ncp.ask(NOOP);
    const pause = Math.max(timeout / 4, 2 * (clock.now() - start));
    const frame = ncp.frame(NOOP);
    const isReply = ({ tid }: Frame): boolean => tid === (frame[0] & 15);
    // A UART may empty its own buffer after the signal, so the command comes only then.
    const early = await paused(context, async () => {
      await ncp.line.send(frame);
      return await ncp.until(isReply, { timeout: pause });
    });
    if (!see(early, "the reply during the pause", ncp.show).toBe(undefined)) return;
    see(await ncp.until(isReply) !== undefined, "the reply comes after the pause").toBe(true);
  }, { applies: hasUart }),
];
