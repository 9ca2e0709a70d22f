import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { HOST_RULES } from "../../../../reference/mars-serialization/judge.ts";
import { RC } from "../../../../reference/mars-serialization/messages.ts";
import { test } from "./shape.ts";

export const tests = [
  test("commands/form", "sends deterministic arrays of the right parameters", {
    covers: HOST_RULES,
    async run({ host, note }) {
      const names = new Set((await host.serve()).map(({ name }) => name));
      note(`It used ${[...names].filter(Boolean).join(", ")}.`);
    },
  }),
  test("commands/one-at-a-time", "waits for a late response without sending again", {
    covers: ["mars-serialization/3.3/one-at-a-time"],
    async run({ host, wire, expect, settings }) {
      let delays = 0;
      await host.serve(async ({ name }, response) => {
        if (delays > 0 && (name !== "PcrExtend" || delays > 1)) return response;
        delays++;
        const early = await wire.poll({ timeout: settings.patience, closing: true });
        expect("mars-serialization/3.3/one-at-a-time", early?.bytes, `what follows ${name}`).toBe(undefined);
        return response;
      });
    },
  }),
  test("responses/wrong", "gives up when a register comes back as an error or misshapen", {
    covers: ["mars-serialization/3.3/heed-response"],
    hooks: ["run"],
    applies: ({ facts }) => facts.readsRegister || "It never reads a register.",
    async run({ host, start, expect, inconclusive }) {
      const succeeds = async (wrong?: Uint8Array): Promise<boolean> => {
        const { ended } = await start();
        await host.serve(({ name }, response) => name === "RegRead" && wrong ? wrong : response);
        return (await ended!).ok;
      };
      if (!await succeeds()) inconclusive("The host fails with a correct device.");
      const cases = { "rc_failure": [RC.failure], "no output": [RC.success], "text": [RC.success, "register"] };
      for (const [what, response] of Object.entries(cases)) {
        const ok = await succeeds(encodeCbor(response));
        expect("mars-serialization/3.3/heed-response", ok, `its success, after ${what} for a register`).toBe(false);
      }
    },
  }),
];
