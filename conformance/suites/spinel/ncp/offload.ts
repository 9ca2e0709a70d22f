/** Section 9: the NCP's side of the buffer offload. */
import { carrying } from "../../../../reference/spinel/frame.ts";
import type { Context } from "../../../engine/mod.ts";
import { all } from "../common.ts";
import { has, hasStack, type NcpShape, test } from "./shape.ts";
import { echoRequest, formNetwork } from "./steps.ts";

const PACKETS = 12;
const UNDER_PRESSURE = { applies: all(has("HBO"), hasStack), destructive: true };

/** The most that a fresh NCP has on the host at once, within these limits, when it gets more than the air can take. */
async function press(
  context: Context<NcpShape>,
  bytes: number,
  blocks: number,
): Promise<{ bytes: number; blocks: number }> {
  const { ncp } = context;
  await formNetwork(context);
  const packet = carrying(ncp.edition, "SET", "STREAM_NET", [await echoRequest(context)]);
  ncp.need(await ncp.set("HBO_MEM_MAX", bytes), "The limit of bytes");
  ncp.need(await ncp.set("HBO_BLOCK_MAX", blocks), "The limit of blocks");
  const replies = await ncp.repliesTo(async () => {
    for (let count = 0; count < PACKETS; count++) await ncp.line.send(ncp.frame(packet));
  });
  const held = new Map<unknown, number>();
  const most = { bytes: 0, blocks: 0 };
  for (const { command, values: [id, , , data] } of [...replies, ...ncp.updates]) {
    if (command === "HBO_OFFLOAD") held.set(id, data instanceof Uint8Array ? data.length : 0);
    else if (command === "HBO_RECLAIM" || command === "HBO_DROP") held.delete(id);
    most.bytes = Math.max(most.bytes, held.values().reduce((sum, size) => sum + size, 0));
    most.blocks = Math.max(most.blocks, held.size);
  }
  return most;
}

export const tests = [
  test("offload/limits", "has both limits of the buffer offload", {
    covers: ["spinel/9.2/values"],
    applies: has("HBO"),
    async run({ ncp }) {
      for (const name of ["HBO_MEM_MAX", "HBO_BLOCK_MAX"] as const) {
        ncp.expectSuccess("spinel/9.2/values", await ncp.get(name), `GET of ${name}`);
      }
    },
  }),

  test("offload/consent", "offloads nothing while either limit is zero", {
    covers: ["spinel/9.2.1/consent", "spinel/9.2.2/no-blocks"],
    ...UNDER_PRESSURE,
    async run(context) {
      const { expect } = context;
      expect("spinel/9.2.1/consent", (await press(context, 0, 32)).blocks, "the blocks, with no bytes allowed").toBe(0);
      expect("spinel/9.2.2/no-blocks", (await press(context, 65536, 0)).blocks, "the blocks, with none allowed").toBe(
        0,
      );
    },
  }),

  test("offload/within-limits", "offloads no more than either limit allows", {
    covers: ["spinel/9.2.1/limit", "spinel/9.2.2/limit"],
    ...UNDER_PRESSURE,
    async run(context) {
      const { expect, note } = context;
      expect("spinel/9.2.1/limit", (await press(context, 100, 32)).bytes, "the bytes on the host").toBeBetween(0, 100);
      const { blocks } = await press(context, 65536, 1);
      expect("spinel/9.2.2/limit", blocks, "the blocks on the host").toBeBetween(0, 1);
      if (blocks === 0) note(`It had room for ${PACKETS} packets, and offloaded nothing.`);
    },
  }),
];
