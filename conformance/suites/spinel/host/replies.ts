/** Sections 2.1, 3.4, 4.3 and 5.6.2.1: which frames the host takes for a reply, and what it puts up with. */
import { fromHex } from "../../../../reference/common/bytes.ts";
import { about, type Body, carrying, type Frame, statusIs, withHeader } from "../../../../reference/spinel/frame.ts";
import { ECHO_REPLY, encodeEcho } from "../../../../reference/spinel/icmp.ts";
import { NEIGHBOUR } from "../../../../reference/spinel/ncp/air.ts";
import { Status } from "../../../../reference/spinel/numbers.ts";
import { pack, type Value } from "../../../../reference/spinel/packing.ts";
import type { Context } from "../../../engine/mod.ts";
import { check, type HostShape, ifItSends, test } from "./shape.ts";
import { expectIgnored, expectUsualCourse, stall } from "./steps.ts";

const EXTRA = fromHex("a5a5a5");
const NOTHING = new Uint8Array(0);

/** Sends updates once the host has begun, and before its first reply. */
async function interject({ host, inconclusive }: Context<HostShape>, updates: Body[]): Promise<void> {
  const request = await host.next() ?? inconclusive("The host sent no frame.");
  for (const update of updates) await host.line.send(withHeader(update, {}));
  await host.answer(request);
}

/** The whitelist, with more bytes in each entry. */
function withExtraFields({ command, property, values: [entries] }: Frame): Body | undefined {
  if (command !== "IS" || property?.name !== "MAC_WHITELIST") return undefined;
  return about("IS", property.id, pack("A(t(EcD))", [(entries as Value[][]).map((entry) => [...entry, EXTRA])]));
}

export const tests = [
  check("replies/reset", "waits for the NCP to report its reset", "4.2/await", async ({ host, see, inconclusive }) => {
    const reset = await host.reach(({ command }) => command === "RESET") ?? inconclusive("It sent no RESET.");
    if (!see((await host.listen()).map(host.show), "what it sends meanwhile").toBe([])) return;
    await host.answer(reset);
  }, { applies: ifItSends("RESET") }),

  test("replies/transaction-id", "takes no frame with another transaction id for its reply", {
    covers: ["spinel/2.1.3/match-tid"],
    run: (context) =>
      expectIgnored(
        context,
        "spinel/2.1.3/match-tid",
        "its reply with TID 0, and with an id it has not used",
        async (reply) => {
          const { host } = context;
          const unused = [15, 14, 13, 12].find((tid) => host.requests.every((request) => request.tid !== tid)) ?? 0;
          for (const tid of [0, unused]) await host.line.send(withHeader(reply.subarray(1), { tid }));
        },
      ),
  }),

  test("replies/other-flags", "takes no frame whose FLG is not 10 for its reply", {
    covers: ["spinel/2.1.1/other-flag"],
    run: (context) =>
      expectIgnored(context, "spinel/2.1.1/other-flag", "its reply with FLG 00, 01 and 11", async (reply) => {
        for (const flag of [0b00, 0b01, 0b11]) await context.host.line.send(reply.with(0, flag << 6 | reply[0] & 0x3f));
      }),
  }),

  test("replies/error-status", "takes an error status for the end of its command", {
    covers: ["spinel/4.3/status-ends-request"],
    async run(context) {
      const { host, expect } = context;
      const { request, reply } = await stall(context);
      await host.line.send(withHeader(statusIs(Status.FAILURE), request));
      // It may try again, go on or give up. Only one that is still waiting is moved by the reply after all.
      const reacted = await host.next() !== undefined;
      if (!reacted && !context.wire.closed) await host.line.send(reply);
      const late = reacted ? undefined : await host.next();
      expect("spinel/4.3/status-ends-request", late, "what a reply after the error draws from it", host.show).toBe(
        undefined,
      );
    },
  }),

  test("replies/extra-fields", "skips unknown fields at the end of a structure", {
    covers: ["spinel/3.4/extra-fields"],
    async run(context) {
      const { host } = context;
      const mac = [NEIGHBOUR.address, 0xffff, NEIGHBOUR.panId, 100, EXTRA];
      const net = [3, 0x20, NEIGHBOUR.name, NEIGHBOUR.xpanId, NOTHING, EXTRA];
      const beacon = pack("Cct(ESScD)t(iCUddD)", [NEIGHBOUR.channel, NEIGHBOUR.rssi, mac, net]);
      host.change = withExtraFields;
      await interject(context, [about("IS", "MAC_SCAN_BEACON", beacon)]);
      await expectUsualCourse(context, "spinel/3.4/extra-fields", "longer structures");
    },
  }),

  test("replies/partial-metadata", "takes packets with any part of their metadata", {
    covers: ["spinel/5.6.2.1/partial"],
    applies: ({ settings }) => settings.peer === "ncp" || "An RCP always sends all of its metadata.",
    async run(context) {
      const address = fromHex("fe800000000000000000000000000001");
      const packet = encodeEcho({ type: ECHO_REPLY, source: address, destination: address, body: new Uint8Array(8) });
      const fields: Value[] = [packet, -60, -98, 0, NOTHING, NOTHING];
      const { edition } = context.host;
      await interject(
        context,
        fields.map((_, last) => carrying(edition, "IS", "STREAM_NET", fields.slice(0, last + 1))),
      );
      await expectUsualCourse(context, "spinel/5.6.2.1/partial", "packets with partial metadata");
    },
  }),
];
