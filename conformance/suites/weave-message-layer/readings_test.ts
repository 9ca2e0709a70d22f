import assert from "node:assert/strict";
import { nameOf } from "../../../reference/weave-message-layer/profiles.ts";
import { verdicts as verdictsOf } from "../../engine/simulator_support.ts";
import { suite } from "./node/suite.ts";

/** The verdicts of these tests and of any incidental finding, against the reference node with changes. */
function verdicts(pattern, tamper, { variant = "datagram", uri, ...changes } = {}) {
  const identify = (session) => {
    if (uri) Object.defineProperty(session.wire, "uri", { value: uri });
    return suite.identify(session);
  };
  return verdictsOf({ ...suite, identify }, pattern, tamper, { variant, ...changes });
}

function withPrologue(message, fields) {
  return { ...message, prologue: { ...message.prologue, ...fields } };
}

Deno.test("weave.node: a responder may number each exchange afresh", async () => {
  const afresh = { outgoing: (one) => one.exchange?.initiator === false ? withPrologue(one, { id: 1 }) : undefined };
  assert.deepEqual(await verdicts(/^reliable\/(id-order|duplicate)/, afresh), ["pass", "pass"]);
  assert.deepEqual(await verdicts(/id-order/, afresh, { hooks: {} }), ["skipped"]);
  assert.deepEqual(await verdicts(/id-order/, afresh, { settings: { sends: [] } }), ["not-applicable"]);
  assert.deepEqual(await verdicts(/id-order/, undefined, { hooks: {} }), ["pass"]);
});

Deno.test("weave.node: an answer in the clear, or under another key index, neither passes nor fails", async () => {
  const inTheClear = { outgoing: (one) => withPrologue(one, { encryption: 0 }) };
  // The key index follows the two node ids.
  const otherIndex = { outgoing: ({ bytes, prologue }) => prologue.encryption ? bytes.with(22, 0x77) : undefined };
  for (const tamper of [inTheClear, otherIndex]) {
    assert.deepEqual(await verdicts(/^encryption\/version-2/, tamper), ["inconclusive"]);
  }
});

Deno.test("weave.node: R is allowed on a serial line, and on no other stream", async () => {
  const { tamper } = suite.faults.find(({ id }) => id === "r-on-stream");
  const over = (uri) => verdicts(/^initiator\/(exchanges|stream)/, tamper, { variant: "stream", uri });
  assert.deepEqual(await over("serial:/dev/ttyUSB0"), ["pass", "not-applicable"]);
  assert.deepEqual(await over("tcp://127.0.0.1:11095"), ["pass", "fail"]);
});

Deno.test("weave.node: a late copy of a request is not taken for a second exchange", async () => {
  const isRequest = ({ exchange }) => nameOf(exchange) === "Echo Request";
  // The second request is lost behind a copy of the first, and comes as a retransmission.
  const lateCopy = {
    outgoing(message, earlier) {
      const requests = earlier.filter(isRequest);
      return isRequest(message) && requests.length === 1 ? requests[0].bytes : undefined;
    },
  };
  assert.deepEqual(await verdicts(/^initiator\/exchanges/, lateCopy), ["pass"]);
});
