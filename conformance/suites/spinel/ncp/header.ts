/** Section 2: the header, and the form of every frame. */
import { about, type Frame } from "../../../../reference/spinel/frame.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import { NOOP } from "./driver.ts";
import { test } from "./shape.ts";

export const tests = [
  test("header/transaction-id", "repeats each transaction id in its reply", {
    covers: ["spinel/2.1.3/reply-tid"],
    async run({ ncp, expect }) {
      for (let tid = 1; tid <= 15; tid++) {
        await ncp.line.send(ncp.frame(NOOP, { tid }));
        const reply = await ncp.until((frame) => frame.tid !== 0 || frame.status === Status.OK);
        if (!expect("spinel/2.1.3/reply-tid", reply?.tid, "the reply's transaction id").toBe(tid)) return;
      }
    },
  }),

  test("header/other-flags", "does not serve a frame whose FLG is not 10", {
    covers: ["spinel/2.1.1/other-flag"],
    async run({ ncp, expect }) {
      for (const flag of [0b00, 0b01, 0b11]) {
        const [reply] = await ncp.repliesTo(() => ncp.line.send(ncp.frame(NOOP, { flag })));
        const what = `the reply to NOOP with FLG ${flag.toString(2).padStart(2, "0")}`;
        expect<Frame | undefined>("spinel/2.1.1/other-flag", reply, what, ncp.show).toBe(undefined);
      }
    },
  }),

  test("header/links", "serves link 0, and serves or refuses the others", {
    covers: ["spinel/2.1.2/link-zero", "spinel/2.1.2/other-links"],
    async run({ ncp, expect }) {
      ncp.expectSuccess("spinel/2.1.2/link-zero", await ncp.get("INTERFACE_COUNT"), "GET on link 0");
      for (const nli of [1, 2, 3]) {
        const [reply] = await ncp.repliesTo(() => ncp.line.send(ncp.frame(NOOP, { nli })));
        expect<Frame | undefined>("spinel/2.1.2/other-links", reply, `the reply to NOOP on link ${nli}`, ncp.show)
          .toSatisfy(
            (frame) => frame?.nli === nli && (frame.status === Status.OK || frame.status === Status.INVALID_INTERFACE),
            "OK or INVALID_INTERFACE, on that link",
          );
      }
    },
  }),

  test("header/well-formed", "sends only well-formed frames, asked or unasked", {
    covers: [
      "spinel/2/frame",
      "spinel/2.1.1/flag",
      "spinel/2.1.3/unsolicited-tid",
      "spinel/2.1.4/payload",
      "spinel/3.2/shortest",
      "spinel/3.2/three-bytes",
      "spinel/4/direction",
      "spinel/4.15/solicited",
      "spinel/6/experimental",
    ],
    // The driver judges these in every test. This one draws out each kind of frame: values, an error and updates.
    async run({ ncp }) {
      await ncp.get("CAPS");
      await ncp.get("INTERFACE_VENDOR_ID");
      await ncp.ask(about("GET", 15359));
      await ncp.reset();
      await ncp.repliesTo(() => {});
    },
  }),
];
