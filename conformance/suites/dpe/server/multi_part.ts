/** Multi-part operations (5.9.5). */
import { concat } from "../../../../reference/common/bytes.ts";
import { type Args, ERRORS } from "../../../../reference/dpe/editions.ts";
import { codeName, encodeCommand, type Reply } from "../../../../reference/dpe/messages.ts";
import type { Known } from "../../../engine/mod.ts";
import { changingBytes } from "./driver.ts";
import { type ServerShape, test } from "./shape.ts";

const DIGEST = new Uint8Array(32);

const multiPart = ({ facts }: Known<ServerShape>): true | string =>
  facts.profile["uses-multi-part-messages"] === true || "Its profile has no multi-part messages.";

const concurrent = (known: Known<ServerShape>): true | string =>
  known.facts.profile["supports-concurrent-operations"] ? multiPart(known) : "It has no such handles.";

export const tests = [
  test("multi-part/same-result", "derives from an input in parts as from the whole", {
    covers: ["dpe/5.9.5/same-result"],
    applies: multiPart,
    async run({ dpe, expect }) {
      const whole = await (await (await dpe.child()).derive()).fingerprint();
      const parent = await dpe.child();
      const { input, ...rest } = dpe.deriving({ handle: parent.handle });
      const parts: Args[] = [{ input: input!.subarray(0, 3) }, rest, { input: input!.subarray(3, 9) }];
      let reply: Reply = { code: 0, out: {} };
      for (const [index, part] of [...parts, { input: input!.subarray(9) }].entries()) {
        const { operation } = reply.out;
        reply = await dpe.send(parent.session, "DeriveChild", { ...part, moreData: index < 3, operation });
        if (!expect("dpe/5.9.5/same-result", reply.code, `the code for part ${index + 1}`, codeName).toBe(0)) return;
      }
      parent.handle = reply.out.handle;
      expect("dpe/5.9.5/same-result", await parent.fingerprint(), "the child's key").toBe(whole);
    },
  }),
  test("multi-part/repeated", "refuses a truth value that comes in two parts", {
    covers: ["dpe/5.9.5/repeated"],
    applies: multiPart,
    async run({ dpe, expect }) {
      const { session, handle } = await dpe.child();
      const { operation } = await dpe.client.call(session, "DeriveChild", {
        ...dpe.deriving({ handle }),
        moreData: true,
      });
      const { code } = await dpe.send(session, "DeriveChild", { retain: false, operation });
      expect("dpe/5.9.5/repeated", code, "the code", codeName).toBe(ERRORS.argument);
    },
  }),
  test("multi-part/late-data", "refuses input while it is still giving output", {
    covers: ["dpe/5.9.5/late-data"],
    applies: (known) => known.facts.profile["supports-seal"] ? multiPart(known) : "Its profile lacks supports-seal.",
    async run({ dpe, expect, facts, notApplicable }) {
      const { session, handle } = await dpe.child();
      const data = new Uint8Array(Math.min(512, Number(facts.profile["max-message-size"] ?? 1024) >> 1));
      const send = (args: Args): Promise<Reply> =>
        dpe.client.sendBytes(session, encodeCommand(dpe.edition, "Seal", args));
      let reply = await send({ handle, label: dpe.label(), moreData: true });
      for (let part = 0; part < 4 && reply.code === 0; part++) {
        reply = await send({ data, moreData: part < 3, operation: reply.out.operation });
      }
      if (!reply.out.moreData) notApplicable("Its output ends with the input, so no input can come late.");
      const { code } = await send({ data, operation: reply.out.operation });
      expect("dpe/5.9.5/late-data", code, "the code", codeName).toBe(ERRORS.argument);
    },
  }),
  test("multi-part/operation-handle", "refuses an operation handle that it did not issue", {
    covers: ["dpe/5.9.5/operation-handle"],
    applies: concurrent,
    async run({ dpe, expect }) {
      const { session, handle } = await dpe.child();
      const { operation = DIGEST } = await dpe.client.call(session, "DeriveChild", { moreData: true });
      const wrong = concat([operation[0] ^ 1], operation.subarray(1));
      const { code } = await dpe.send(session, "DeriveChild", dpe.deriving({ handle, operation: wrong }));
      expect("dpe/5.9.5/operation-handle", code, "the code", codeName).notToBe(0);
    },
  }),

  test("multi-part/unguessable", "issues operation handles that are unlike each other", {
    covers: ["dpe/5.9.5/unguessable"],
    applies: concurrent,
    async run({ dpe, expect }) {
      const handles: Uint8Array[] = [];
      while (handles.length < 5) {
        const context = await dpe.child();
        const { operation = DIGEST } = await dpe.client.call(context.session, "DeriveChild", { moreData: true });
        handles.push(operation);
        await (await context.derive({ operation })).alive();
      }
      expect("dpe/5.9.5/unguessable", changingBytes(handles), "bytes that vary among 5 handles").toBeBetween(6, 65535);
    },
  }),
];
