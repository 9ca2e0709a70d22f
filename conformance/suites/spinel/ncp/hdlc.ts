/** A.1.2: HDLC-Lite. */
import { concat, concatAll, flip } from "../../../../reference/common/bytes.ts";
import { carrying, type Frame, isRefusal, withHeader } from "../../../../reference/spinel/frame.ts";
import { delimit, encodeHdlc, ESCAPE, FLAG, SPECIAL_BYTES, withFcs } from "../../../../reference/spinel/hdlc.ts";
import { NOOP } from "./driver.ts";
import { all, hasRadio, over, test } from "./shape.ts";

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

  test("hdlc/flags", "takes a run of flags for no error", {
    covers: ["spinel/A.1.2/flags"],
    applies: over("hdlc"),
    async run({ ncp, wire, expect }) {
      const flags = new Uint8Array(16).fill(FLAG);
      const frame = ncp.frame(NOOP);
      const replies = await ncp.repliesTo(() => wire.send(concat(flags, encodeHdlc(frame, ncp.binding.fcs), flags)));
      expect("spinel/A.1.2/flags", tidsOf(replies), "the replies' transaction ids").toBe([frame[0] & 15]);
      expect("spinel/A.1.2/flags", ncp.updates.filter(isRefusal).map(ncp.show), "the errors reported").toBe([]);
    },
  }),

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
        noise: () => random.bytes(64).filter((byte) => byte !== FLAG && byte !== ESCAPE),
        "a frame of 2100 bytes": () => encodeHdlc(ncp.frame(concat(NOOP, new Uint8Array(2098))), ncp.binding.fcs),
      };
      for (const [what, make] of Object.entries(troubles)) {
        await wire.send(make());
        const frame = ncp.frame(NOOP);
        await ncp.line.send(frame);
        const reply = await ncp.until(({ tid }) => tid === (frame[0] & 15));
        expect("spinel/A.1.2/recover", reply !== undefined, `NOOP is answered after ${what}`).toBe(true);
      }
    },
  }),
];
