/** Sections 5.5.2 and 5.5.4: NCPs that the host must refuse, and one that it should not. */
import { about, type Frame } from "../../../../reference/spinel/frame.ts";
import type { PropertyName } from "../../../../reference/spinel/properties.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import type { Context } from "../../../engine/mod.ts";
import { check, type HostShape, ifItSends, test } from "./shape.ts";
import { countSteps, stepsLeftOut } from "./steps.ts";

/** A host in its fault state may still ask what the NCP is, or restart it. */
function isUse({ command }: Frame): boolean {
  return command !== "GET" && command !== "NOOP" && command !== "RESET";
}

async function expectFault(context: Context<HostShape>, rule: Id, name: PropertyName, value: number[]): Promise<void> {
  const { host, facts, expect, inconclusive } = context;
  if (!facts.usual.some(isUse)) inconclusive("The host only reads, so nothing shows whether it has stopped.");
  host.change = ({ property }) => property?.name === name ? about("IS", name, value) : undefined;
  const question = await host.reach(({ command, property }) => command === "GET" && property?.name === name);
  let innocent = 0;
  if (question) {
    // Whatever it sends before it has the answer is not held against it.
    const early = await host.listen();
    innocent = host.requests.length;
    for (const request of [question, ...early]) await host.answer(request);
    await host.serve();
  }
  const what = question ? "its next change to the NCP" : `its first change to an NCP whose ${name} it never reads`;
  expect(rule, host.requests.slice(innocent).find(isUse), what, host.show).toBe(undefined);
}

export const tests = [
  test("versions/major", "stops using an NCP of an unknown major version", {
    covers: ["spinel/5.5.2.1/fault"],
    run: (context) => expectFault(context, "spinel/5.5.2.1/fault", "PROTOCOL_VERSION", [99, 1]),
  }),

  test("versions/interface-type", "stops using an NCP of an unknown interface type", {
    covers: ["spinel/5.5.4/fault"],
    run: (context) => expectFault(context, "spinel/5.5.4/fault", "INTERFACE_TYPE", [99]),
  }),

  check("versions/minor", "goes on with an NCP of a later minor version", "5.5.2.2/minor", async (context) => {
    const { host, facts, see } = context;
    const version = [4, host.edition.minorVersion + 1];
    host.change = ({ property }) =>
      property?.name === "PROTOCOL_VERSION" ? about("IS", property.id, version) : undefined;
    // Another version may call for other commands, so only their number is held against the usual one.
    await stepsLeftOut(context);
    see(countSteps(host.requests), `the different commands that it sends to version ${version.join(".")}`)
      .toBeBetween(countSteps(facts.usual), Infinity);
  }, { applies: ifItSends("GET PROTOCOL_VERSION") }),
];
