/** Section 9.1: the host's side of the buffer offload. */
import type { CommandName } from "../../../../reference/spinel/commands.ts";
import { command, withHeader } from "../../../../reference/spinel/frame.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import { matches } from "../tampering.ts";
import { test } from "./shape.ts";

export const tests = [
  test("offload/blocks", "keeps, returns and drops the NCP's blocks", {
    covers: ["spinel/9.1.4/offloaded", "spinel/9.1.5/reclaimed", "spinel/9.1.2/keep", "spinel/9.1.6/dropped"],
    applies: ({ facts }) =>
      facts.usual.some((frame) => matches("SET HBO_MEM_MAX", frame) && frame.values[0] !== 0) ||
      "It does not offer memory to the NCP.",
    async run({ host, facts, expect, random, inconclusive }) {
      const ask = async (name: CommandName, ...values: Value[]): Promise<Value[] | undefined> => {
        await host.line.send(withHeader(command(name, ...values), {}));
        const reply = await host.reach((frame) => frame.command?.startsWith("HBO_") ?? false);
        return reply && [reply.command!, ...reply.values];
      };
      const data = random.bytes(16);
      const offload = async (id: number): Promise<boolean> => {
        const reply = await ask("HBO_OFFLOAD", id, 60, 0, data);
        if (!expect("spinel/9.1.4/offloaded", reply?.slice(0, 2), "the reply and its id").toBe(["HBO_OFFLOADED", id])) {
          return false;
        }
        return reply![2] === Status.OK || inconclusive("The host has no room for a block of 16 bytes.");
      };
      const isHeld = async (id: number, keep: boolean): Promise<boolean> => {
        const reply = await ask("HBO_RECLAIM", id, keep);
        expect("spinel/9.1.5/reclaimed", reply?.slice(0, 2), "the reply and its id").toBe(["HBO_RECLAIMED", id]);
        return reply?.[2] === Status.OK;
      };

      await host.serve(facts.usual.length);
      if (!await offload(1)) return;
      const reclaimed = expect("spinel/9.1.5/reclaimed", await ask("HBO_RECLAIM", 1, true), "the reply to HBO_RECLAIM");
      if (!reclaimed.toBe(["HBO_RECLAIMED", 1, Status.OK, data])) return;
      expect("spinel/9.1.2/keep", await isHeld(1, false), "the block is there after a reclaim that keeps it").toBe(
        true,
      );
      expect("spinel/9.1.2/keep", await isHeld(1, false), "the block is there after one that does not").toBe(false);

      if (!await offload(2)) return;
      expect("spinel/9.1.6/dropped", await ask("HBO_DROP", 2), "the reply to HBO_DROP").toBe([
        "HBO_DROPPED",
        2,
        Status.OK,
      ]);
      expect("spinel/9.1.6/dropped", await isHeld(2, true), "the block is there after HBO_DROP").toBe(false);
    },
  }),
];
