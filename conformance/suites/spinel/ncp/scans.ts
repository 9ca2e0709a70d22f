/** Sections 5.8.1 and 7.2.37: scans. */
import { isRefusal } from "../../../../reference/spinel/frame.ts";
import { ScanState } from "../../../../reference/spinel/numbers.ts";
import type { Key } from "../../../../reference/spinel/requirements.ts";
import type { Context } from "../../../engine/mod.ts";
import { check, hasRadio, hasStack, type NcpShape, test } from "./shape.ts";
import { scanEnds, startScan } from "./steps.ts";

const PERIOD_MS = 300;
/** An answer can be lost on the air. */
const TRIES = 3;

function neighbourOf({ settings, skip }: Context<NcpShape>): [channel: number, panId: number] {
  return settings.neighbour ?? skip("The profile sets no neighbour.");
}

/** Whether scans of this kind report the profile's neighbour, with its channel and PAN id. */
async function finds(context: Context<NcpShape>, kind: number): Promise<boolean> {
  const { ncp, inconclusive } = context;
  const [channel, panId] = neighbourOf(context);
  for (let tries = 0; tries < TRIES; tries++) {
    if (isRefusal(await startScan(context, kind, [channel], PERIOD_MS))) return false;
    if (!await scanEnds(context)) inconclusive("The scan did not end.");
    const found = ncp.updates.some(({ property, values: [heardOn, , mac] }) =>
      property?.name === "MAC_SCAN_BEACON" && heardOn === channel && Array.isArray(mac) && mac[2] === panId
    );
    if (found) return true;
  }
  return false;
}

function reportsNeighbour(slug: string, title: string, rule: Key, kind: number): ReturnType<typeof check> {
  return check(`radio/${slug}`, title, rule, async (context) => {
    context.see(await finds(context, kind), "the neighbour is reported").toBe(true);
  }, { applies: hasStack });
}

export const tests = [
  test("radio/energy-scan", "reports the energy on each channel of the mask, and goes idle", {
    covers: ["spinel/5.8.1/energy", "spinel/5.8.1/idle"],
    applies: hasRadio,
    async run(context) {
      const { ncp, expect, facts, random } = context;
      // OpenThread's RCP leaves the walk through a mask to its host.
      const channels = random.shuffle(await ncp.read<number[]>("PHY_CHAN_SUPPORTED")).slice(0, facts.rcp ? 1 : 3);
      const reply = await startScan(context, ScanState.ENERGY, channels, 30);
      if (!ncp.expectSuccess("spinel/5.8.1/energy", reply, "the start of the scan")) return;
      expect("spinel/5.8.1/idle", await scanEnds(context), "the scan state is idle again").toBe(true);
      const results = ncp.updates.filter(({ property }) => property?.name === "MAC_ENERGY_SCAN_RESULT");
      expect("spinel/5.8.1/energy", new Set(results.map(({ values }) => values[0])), "the channels reported")
        .toBe(new Set(channels));
    },
  }),

  test("radio/scans-end", "goes idle after an active scan, and after a discovery scan", {
    covers: ["spinel/5.8.1/idle"],
    applies: hasStack,
    async run(context) {
      const { ncp, expect } = context;
      for (const kind of [ScanState.BEACON, ScanState.DISCOVER]) {
        ncp.need(await startScan(context, kind, [await ncp.read("PHY_CHAN")], PERIOD_MS), `A scan of kind ${kind}`);
        const what = `the state is idle again after a scan of kind ${kind}`;
        if (!expect("spinel/5.8.1/idle", await scanEnds(context), what).toBe(true)) return;
      }
    },
  }),

  reportsNeighbour(
    "active-scan",
    "reports a network that answers an active scan",
    "5.8.1/beacon",
    ScanState.BEACON,
  ),
  reportsNeighbour(
    "discovery-scan",
    "reports a network that answers a discovery scan",
    "5.8.1/discover",
    ScanState.DISCOVER,
  ),

  check("radio/discovery-filter", "discovers only the PAN that it is given", "7.2.37/filter", async (context) => {
    const { ncp, see, notApplicable, inconclusive } = context;
    const [, panId] = neighbourOf(context);
    if (isRefusal(await ncp.get("THREAD_DISCOVERY_SCAN_PANID"))) {
      notApplicable(
        "It has no filter for discovery scans.",
      );
    }
    if (!await finds(context, ScanState.DISCOVER)) inconclusive("It does not discover the neighbour at all.");
    for (const filter of [panId, (panId + 1) % 0xffff]) {
      await ncp.change("THREAD_DISCOVERY_SCAN_PANID", filter);
      see(await finds(context, ScanState.DISCOVER), `PAN ${panId} is reported with the filter ${filter}`).toBe(
        filter === panId,
      );
    }
  }, { applies: hasStack }),
];
