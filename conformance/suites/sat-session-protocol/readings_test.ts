import assert from "node:assert/strict";
import { UNJUDGED } from "../../../reference/common/placed_rules.ts";
import { Bearer } from "../../../reference/sat-session-protocol/bearer.ts";
import { ADMINISTRATION } from "../../../reference/sat-session-protocol/messages.ts";
import { verdicts } from "../../engine/simulator_support.ts";
import { suite as browser } from "./browser/suite.ts";
import { sends } from "./common/faults.ts";
import { suite as gateway } from "./gateway/suite.ts";

Deno.test("ssp.gateway: answers that a disconnection overtakes need not be sent", async () => {
  let ended = false;
  const slow = {
    reads: (all) => (ended = all.some(({ type }) => type === "DISCONNECT_REQ"), all),
    writes: () => ended ? [] : undefined,
  };
  assert.deepEqual(await verdicts(gateway, /batch/, slow, { hooks: {} }), ["pass"]);
});

Deno.test("ssp.gateway: a request may go unanswered, and a message's size may be limited", async () => {
  const shortAnswers = { outgoing: ({ bytes }) => bytes.length > 100 ? [] : undefined };
  assert.deepEqual(await verdicts(gateway, /lengths/, shortAnswers), ["pass"]);
  const small = { reads: (all) => all.filter(({ value }) => !(value?.length > 190)) };
  assert.deepEqual(await verdicts(gateway, /lengths/, small, { settings: { longestMessage: 196 } }), ["pass"]);
  assert.deepEqual(await verdicts(gateway, /lengths/, small), ["fail"]);
});

Deno.test("ssp.browser: it may browse without a setting that says so", async () => {
  const browses = sends("CONNECT_REQ", () => ({ protocol: 1 }));
  assert.deepEqual(await verdicts(browser, /connect\/request/, browses), ["pass"]);
  assert.deepEqual(await verdicts(browser, /connect\/request/, browses, { settings: { protocol: 2 } }), ["fail"]);
});

Deno.test("ssp.browser: it may give up on a response with another Connection ID", async () => {
  let [own, givenUp] = [0, false];
  const givesUp = {
    writes({ type, connection }) {
      if (type === "CONNECT_REQ") [own, givenUp] = [connection, false];
    },
    reads(all) {
      givenUp ||= all[0]?.type === "CONNECT_RSP" && all[0].connection !== own;
      return givenUp ? [] : all;
    },
  };
  assert.deepEqual(await verdicts(browser, /other-connection/, givesUp), ["pass"]);
});

Deno.test("ssp.browser: it may keep the administrative level for administration", async () => {
  const strict = {
    incoming({ bytes }) {
      const { packet, commands: [{ protocol, session }] } = new Bearer(true).read(bytes, UNJUDGED);
      return packet.spi !== 0 && protocol !== ADMINISTRATION && !(session >= 0x80) ? [] : undefined;
    },
  };
  assert.deepEqual(await verdicts(browser, /sms\/security/, strict, { variant: "sms" }), ["pass"]);
});

Deno.test("S@T: the test of both algorithms is skipped without a true key for each", async () => {
  for (const suite of [gateway, browser]) {
    const unfit = [{ secondAdminKey: undefined }, { secondAdminKey: "12".repeat(16) }, {
      adminKey: "12".repeat(8) + "13".repeat(8),
    }];
    for (const settings of unfit) {
      assert.deepEqual(await verdicts(suite, /algorithms/, undefined, { variant: "sms", settings }), ["skipped"]);
    }
  }
});
