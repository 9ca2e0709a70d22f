/** FDO's layouts around an EPID signature. No test here makes or checks a real one. */
import assert from "node:assert/strict";
import { fromHex, hex } from "../common/bytes.ts";
import { Rules } from "../common/rules.ts";
import { judgeEb, signedData } from "./epid.ts";
import { requirements } from "./requirements.ts";

const id = fromHex("01020304");

Deno.test("the signed data is laid out as in Appendix D", () => {
  const [prefix, nonce, zeros] = ["aa", "bb", "00"].map((byte) => byte.repeat(16));
  const payload = { value: { nonce: fromHex(nonce) }, bytes: fromHex("cccc") };
  const data = (type, unprotected) => hex(signedData({ type, id }, { payload, unprotected }));
  assert.equal(data("EPID10", { prefix: fromHex(prefix) }), `10${prefix}${nonce}cccc`);
  assert.equal(data("EPID10", {}), `00${nonce}cccc`);
  const head = "000000004800000008".padEnd(96, "0");
  assert.equal(data("EPID11", { prefix: fromHex(prefix) }), `${head}${prefix}${zeros}${nonce}${zeros}cccc`);
});

Deno.test("a revocation list is absent, or has its header and as many entries as it counts", () => {
  const broken = (list) => {
    const rules = new Rules(requirements);
    judgeEb(
      { type: "EPID11", id },
      fromHex(`0001aa0001bb${(list.length / 2).toString(16).padStart(4, "0")}${list}`),
      rules,
    );
    return rules.failed;
  };
  const list = (head, count, entries = count) => `${head}000000070000000${count}${"00".repeat(128 * entries + 64)}`;
  const sound = "0001000e01020304";
  assert.deepEqual(["", list(sound, 2)].filter(broken), []);
  const heads = ["0002000e01020304", "0001000d01020304", "0001000e01020305"];
  assert.ok([sound, list(sound, 0), list(sound, 2, 1), ...heads.map((head) => list(head, 1))].every(broken));
});
