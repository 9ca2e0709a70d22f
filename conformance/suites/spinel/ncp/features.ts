/** Sections 4.10 to 4.15 and 5.5.10: lock, several properties at once, and memory access. */
import { concat } from "../../../../reference/common/bytes.ts";
import { about, command, entriesOf, type Frame, isRefusal, statusName } from "../../../../reference/spinel/frame.ts";
import { ScanState, Status } from "../../../../reference/spinel/numbers.ts";
import { pack } from "../../../../reference/spinel/packing.ts";
import { propertyId } from "../../../../reference/spinel/properties.ts";
import { all } from "../common.ts";
import { check, has, hasRadio, test } from "./shape.ts";
import { scanEnds, startScan } from "./steps.ts";

const UNKNOWN = 15359;
const PERIOD = propertyId("MAC_SCAN_PERIOD");
const MASK = propertyId("MAC_SCAN_MASK");
const SCAN_MS = 200;

/** The property ids in a VALUES_ARE. */
function slots({ command: name, content }: Frame): number[] | undefined {
  return name === "VALUES_ARE" ? entriesOf(content).map(({ id }) => id) : undefined;
}

export const tests = [
  check("lock/twice", "refuses to lock twice", "5.5.10/already", async ({ ncp, see }) => {
    await ncp.change("LOCK", true);
    const { status } = await ncp.set("LOCK", true);
    see(status, "the status", statusName).toBe(Status.ALREADY);
  }, { applies: has("LOCK") }),

  check("lock/freeze", "does no work of its own while locked", "5.5.10/freeze", async (context) => {
    const { ncp, see, inconclusive } = context;
    ncp.need(await startScan(context, ScanState.ENERGY, [await ncp.read("PHY_CHAN")], SCAN_MS), "A scan");
    await ncp.change("LOCK", true);
    const isResult = ({ property }: Frame): boolean => property?.name === "MAC_ENERGY_SCAN_RESULT";
    if (ncp.updates.some(isResult)) inconclusive("The scan was over before the lock was set.");
    const early = await ncp.update(isResult, 2 * SCAN_MS);
    see(early, "the scan's result while locked", ncp.show).toBe(undefined);
    await ncp.set("LOCK", false);
    see(await scanEnds(context), "the scan ends once unlocked").toBe(true);
  }, { applies: all(has("LOCK"), hasRadio) }),

  test("multi/get", "fetches several properties in order, with an error in the place of one that fails", {
    covers: ["spinel/4.13/order", "spinel/4.13/values", "spinel/4.13/error-slot"],
    applies: has("CMD_MULTI"),
    async run({ ncp, expect, random }) {
      const ids = [6, ...random.shuffle([3, 4]), 1];
      const sound = await ncp.ask(command("MULTI_GET", ids));
      if (!expect("spinel/4.13/order", slots(sound), "the properties").toBe(ids)) return;
      for (const { id, value } of entriesOf(sound.content)) {
        expect("spinel/4.13/values", value, `property ${id}`).toBe((await ncp.ask(about("GET", id))).payload);
      }
      const reply = await ncp.ask(command("MULTI_GET", [3, UNKNOWN, 6]));
      if (!expect("spinel/4.13/error-slot", slots(reply), "the properties around an unknown one").toBe([3, 0, 6])) {
        return;
      }
      expect("spinel/4.13/error-slot", entriesOf(reply.content)[1].value[0], "the status in its place").notToBe(
        Status.OK,
      );
    },
  }),

  test("multi/set", "sets several properties in order, and stops at the first error", {
    covers: ["spinel/4.14/order", "spinel/4.14/stop", "spinel/4.14/malformed"],
    applies: all(has("CMD_MULTI"), hasRadio),
    async run({ ncp, expect }) {
      const period = (value: number): [number, Uint8Array] => [PERIOD, pack("S", [value])];
      await ncp.keep("MAC_SCAN_PERIOD");
      await ncp.keep("MAC_SCAN_MASK");
      const mask = [MASK, pack("C", [await ncp.read("PHY_CHAN")])];
      const reply = await ncp.ask(command("MULTI_SET", [period(101), period(102), mask]));
      expect("spinel/4.14/order", slots(reply), "the properties").toBe([PERIOD, PERIOD, MASK]);
      expect("spinel/4.14/order", await ncp.read("MAC_SCAN_PERIOD"), "the period that was set twice").toBe(102);

      const stopped = await ncp.ask(command("MULTI_SET", [period(103), [UNKNOWN, new Uint8Array(1)], period(104)]));
      expect("spinel/4.14/stop", slots(stopped), "the properties up to the error").toBe([PERIOD, 0]);
      expect("spinel/4.14/stop", await ncp.read("MAC_SCAN_PERIOD"), "the period").toBe(103);

      const overrun = await ncp.ask(concat(command("MULTI_SET"), pack("SiS", [32, PERIOD, 105])));
      ncp.expectRefusal("spinel/4.14/malformed", overrun, "an entry that claims 32 bytes and has 3");
    },
  }),

  test("memory/peek-poke", "reads back what POKE wrote", {
    covers: ["spinel/4.10/peek", "spinel/4.11/peek-ret", "spinel/4.12/poke"],
    applies: has("PEEK_POKE"),
    destructive: true,
    async run({ ncp, expect, settings: { scratchAddress: address }, skip, random, defer }) {
      if (address === undefined) return skip("The profile sets no scratchAddress.");
      const peek = async (): Promise<Uint8Array | undefined> => {
        const reply = await ncp.ask(command("PEEK", address, 4));
        if (isRefusal(reply)) ncp.need(reply, "PEEK at scratchAddress");
        if (!expect("spinel/4.10/peek", reply.command, "the reply to PEEK").toBe("PEEK_RET")) return undefined;
        const [at, count, bytes] = reply.values as [number?, number?, Uint8Array?];
        const whole = expect("spinel/4.11/peek-ret", [at, count, bytes?.length], "the address, count and length");
        return whole.toBe([address, 4, 4]) ? bytes : undefined;
      };
      const before = await peek();
      if (!before) return;
      defer(() => ncp.repliesTo(() => ncp.line.send(ncp.frame(command("POKE", address, 4, before)))));
      const written = before.map((byte) => byte ^ random.int(1, 255));
      // The draft gives POKE no reply.
      await ncp.repliesTo(() => ncp.line.send(ncp.frame(command("POKE", address, 4, written))));
      expect("spinel/4.12/poke", (await peek())?.every((byte, at) => byte === written[at]), "the bytes are there").toBe(
        true,
      );
    },
  }),
];
