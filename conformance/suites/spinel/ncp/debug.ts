/** Section 5.11: the debug properties. */
import { about, isRefusal, statusName } from "../../../../reference/spinel/frame.ts";
import { isResetCause, Status } from "../../../../reference/spinel/numbers.ts";
import { NOOP } from "./driver.ts";
import { test } from "./shape.ts";

export const tests = [
  test("debug/log-level", "changes its log level, or says that it cannot", {
    covers: ["spinel/5.11.2/log-level", "spinel/5.11/values"],
    async run({ ncp, expect, defer, notApplicable }) {
      if (isRefusal(await ncp.get("DEBUG_NCP_LOG_LEVEL"))) notApplicable("It has no log level.");
      const before = await ncp.read("DEBUG_NCP_LOG_LEVEL");
      const level = before === 2 ? 4 : 2;
      defer(() => ncp.set("DEBUG_NCP_LOG_LEVEL", before));
      const reply = await ncp.set("DEBUG_NCP_LOG_LEVEL", level);
      if (isRefusal(reply)) {
        expect("spinel/5.11.2/log-level", reply.status, "the status", statusName)
          .toBeOneOf([Status.INVALID_COMMAND_FOR_PROP, ncp.edition.wrongMethod]);
      } else expect("spinel/5.11.2/log-level", await ncp.read("DEBUG_NCP_LOG_LEVEL"), "the level").toBe(level);
    },
  }),

  test("debug/assert", "asserts when asked to, or gives false", {
    covers: ["spinel/5.11.1/assert"],
    destructive: true,
    async run({ ncp, wire, expect, note, notApplicable }) {
      ncp.need(await ncp.ask(NOOP), "NOOP");
      let reply = await ncp.restart(about("GET", "DEBUG_TEST_ASSERT"), {}, { closing: true });
      if (!reply && !wire.closed) {
        await ncp.line.send(ncp.frame(NOOP));
        reply = await ncp.until(({ status }) => status !== undefined);
      }
      // A reset is only the ideal end of an assert; a halt is one too.
      if (!reply) note("The NCP halted, and may need to be restarted by hand.");
      else if (isRefusal(reply) && !isResetCause(reply.status)) notApplicable("It has no test assert.");
      expect("spinel/5.11.1/assert", reply, "the outcome", ncp.show).toSatisfy(
        (frame) => !frame || isResetCause(frame.status) || frame.values[0] === false,
        "a reset, a halt, or false",
      );
    },
  }),
];
