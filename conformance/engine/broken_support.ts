/** Devices that are plainly broken, which no suite may pass. */
import { answer } from "../../reference/common/endpoint.ts";
import type { Link } from "../../transports/link.ts";
import type { Shape, SimulatorOptions, Suite } from "./suite.ts";

type Behaviour = (link: Link, world: SimulatorOptions<Shape>, client: boolean) => Promise<void>;

export const BROKEN: Record<string, Behaviour> = {
  "is silent": (link) => answer(link, () => {}),
  "echoes": (link) => answer(link, ({ bytes, http }) => ({ bytes, http: http && { ...http, status: 200 } })),
  "hangs up": (link) => link.close(),
  async "sends noise"(link, { random, clock }, client): Promise<void> {
    const head = link.kind !== "http" ? undefined : client ? { method: "POST", path: "/" } : { status: 200 };
    while (true) {
      if (head && !client) await link.read();
      await link.write(random.bytes(random.int(1, 300)), head);
      await clock.sleep(20);
    }
  },
  async "drips without end"(link, { clock }): Promise<void> {
    while (link.kind !== "http") {
      await link.write(Uint8Array.of(0x5f));
      await clock.sleep(500);
    }
  },
};

/** The suite, with its simulator's settings and hooks, and a broken device in the simulator's place. */
export function withBrokenDevice(suite: Suite, behave: Behaviour): Suite {
  return {
    ...suite,
    simulate: async (world) => ({
      ...await suite.simulate(world),
      serve: (link) => behave(link, world, suite.device === "client"),
    }),
  };
}
