/** A.1 and A.1.2: flow control and HDLC-Lite. */
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { about } from "../../../../reference/spinel/frame.ts";
import { delimit, encodeHdlc, FLAG, SPECIAL_BYTES, withFcs } from "../../../../reference/spinel/hdlc.ts";
import { pack } from "../../../../reference/spinel/packing.ts";
import { all, hasUart, over, paused } from "../common.ts";
import type { HdlcLine } from "../line.ts";
import { ifItSends, test } from "./shape.ts";
import { expectIgnored, expectUsualCourse, stall } from "./steps.ts";

const FLAGS = new Uint8Array(8).fill(FLAG);

export const tests = [
  test("hdlc/framing", "ends each frame in its checksum, and escapes the special bytes", {
    covers: ["spinel/A.1.2/fcs", "spinel/A.1.2/escape"],
    applies: over("hdlc"),
    async run({ host, facts, settings, note }) {
      await host.serve(facts.usual.length);
      const sent = host.requests.flatMap(({ bytes }) => [...withFcs(bytes, settings.fcs)]);
      const unseen = SPECIAL_BYTES.filter((byte) => !sent.includes(byte)).map((byte) => byte.toString(16));
      if (unseen.length > 0) note(`No frame of the host's had ${unseen.join(", ")}, so their escapes were not seen.`);
    },
  }),

  test("hdlc/bad-checksum", "discards a frame with a bad checksum", {
    covers: ["spinel/A.1.2/discard"],
    applies: over("hdlc"),
    run: (context) =>
      expectIgnored(
        context,
        "spinel/A.1.2/discard",
        "its reply with a bad checksum",
        (reply) => context.wire.send(delimit(flip(withFcs(reply, context.settings.fcs)))),
      ),
  }),

  test("hdlc/escapes", "undoes the escapes in a reply", {
    covers: ["spinel/A.1.2/unescape"],
    // The version is the one value into which the driver can put special bytes.
    applies: all(over("hdlc"), ifItSends("GET NCP_VERSION")),
    async run(context) {
      const version = about("IS", "NCP_VERSION", pack("U", ["Assay/1.0~}\x11\x13; Jan 1 2026 00:00:00"]));
      context.host.change = ({ property }) => property?.name === "NCP_VERSION" ? version : undefined;
      await expectUsualCourse(context, "spinel/A.1.2/unescape", "escapes in the NCP's version");
    },
  }),

  test("hdlc/flags", "takes a run of flags for no error", {
    covers: ["spinel/A.1.2/flags"],
    applies: over("hdlc"),
    async run(context) {
      (context.host.line as HdlcLine).encode = (
        frame,
      ) => [concat(FLAGS, encodeHdlc(frame, context.settings.fcs), FLAGS)];
      await expectUsualCourse(context, "spinel/A.1.2/flags", "runs of flags");
    },
  }),

  test("hdlc/grouping", "reads frames that arrive in pieces, or that share a flag", {
    covers: ["spinel/A.1.2/delimit"],
    applies: over("hdlc"),
    async run(context) {
      const { host, settings: { fcs } } = context;
      // An empty line of debug text.
      const update = encodeHdlc(Uint8Array.of(0x80, 0x06, 0x70, 0x0a), fcs);
      (host.line as HdlcLine).encode = (frame) => {
        const wire = encodeHdlc(frame, fcs);
        return [concat(update, wire.subarray(1, 3)), wire.subarray(3, -1), wire.subarray(-1)];
      };
      await expectUsualCourse(context, "spinel/A.1.2/delimit", "frames in pieces");
    },
  }),

  test("uart/flow-control", "holds its next command while it is told to pause", {
    covers: ["spinel/A.1/flow-control"],
    applies: hasUart,
    async run(context) {
      const { host, expect, inconclusive } = context;
      const { reply } = await stall(context);
      const early = await paused(context, async () => {
        await host.line.send(reply);
        return await host.listen();
      });
      if (!expect("spinel/A.1/flow-control", early.map(host.show), "what it sends during the pause").toBe([])) return;
      if (!await host.next()) inconclusive("The host does not go on after the pause either.");
    },
  }),
];
