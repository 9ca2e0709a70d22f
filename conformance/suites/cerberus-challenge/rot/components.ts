/** A platform RoT as the master of a component, which Assay plays (1.1, 6.31, 7). */
import { PREFIX_BYTES } from "../../../../reference/cerberus-challenge/header.ts";
import { type CommandName, commandName } from "../../../../reference/cerberus-challenge/messages.ts";
import { RotPort } from "../../../../reference/cerberus-challenge/mod.ts";
import { fixedKey, named } from "../../../../reference/cerberus-challenge/pki.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import { Identity } from "../../../../reference/common/x509/mod.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { bindingOn } from "../common.ts";
import { type Disguise, playedDevice } from "../device.ts";
import { editing, rewiring } from "../tampering.ts";
import { needs, type RotShape, test } from "./shape.ts";

/** Milliseconds within which a request was there already, and how many such are dropped. */
const AT_ONCE = 10;
const MAX_STALE = 100;

/** Drops what the platform RoT asked, after earlier resets, while nobody played its component. */
export async function dropStale({ link }: Context<RotShape>): Promise<void> {
  const wire = link("component");
  for (let dropped = 0; dropped < MAX_STALE; dropped++) {
    await wire.reconnect();
    if (!await wire.poll({ timeout: AT_ONCE, closing: true, connecting: true }) && !wire.closed) return;
  }
}

export async function attachComponent({ link, hook, hasHook }: Context<RotShape>): Promise<void> {
  if (hasHook("attachComponent")) await hook("attachComponent", { component: link("component").uri });
}

/** Plays the component until the platform RoT has challenged it or falls silent, and gives what it asked. */
export async function playComponent(context: Context<RotShape>, disguise: Disguise = {}): Promise<CommandName[]> {
  const { link, clock, settings, timeout } = context;
  const wire = link("component");
  const port = new RotPort(playedDevice(context, disguise), bindingOn(wire, settings.escapeAll));
  disguise.port?.(port);
  const asked: CommandName[] = [];
  for (const end = clock.now() + settings.attestationWait; clock.now() < end && !asked.includes("challenge");) {
    const patience = asked.includes("getDigests") ? timeout : end - clock.now();
    const bytes = (await wire.poll({ timeout: patience, closing: true }))?.bytes;
    if (!bytes) break;
    const { packet, to = 0 } = port.binding.unwrap(bytes);
    const name = packet?.som && commandName(packet.payload[PREFIX_BYTES]);
    if (name) asked.push(name);
    port.rot.state.settings.address = to;
    for (const reply of port.hear(bytes)) await wire.send(reply);
  }
  return asked;
}

/** Restarts the platform, and says whether it then lets the component run. */
async function isReleased(context: Context<RotShape>, disguise?: Disguise): Promise<boolean> {
  const { rot, clock, settings, tryHook } = context;
  await dropStale(context);
  // The platform turns to its component as it boots, so the component cannot wait for the restart to end.
  // An impostor may have power while it is challenged (1.1), so what counts is its state once the platform has given up.
  const restarted = rot.restart().then(() => disguise && clock.sleep(settings.attestationWait));
  await Promise.all([playComponent(context, disguise), restarted]);
  const released = async (): Promise<boolean> => (await tryHook("componentRuns")).ok;
  return disguise ? await released() : await rot.until(released, Boolean);
}

export const tests: Test<RotShape>[] = [
  test("components/release", "lets a component run only once that has passed its challenge", {
    covers: ["cerberus-challenge/1.1/power-sequence", "cerberus-challenge/7/release", "cerberus-challenge/7.1/policy"],
    applies: needs("platform"),
    hooks: ["reset", "componentRuns"],
    links: ["component"],
    limit: 1_800_000,
    async run(context): Promise<void> {
      const { expect, inconclusive } = context;
      await attachComponent(context);
      if (!await isReleased(context)) {
        inconclusive("An honest component is not released: set authority and pmr0 to what the active CFM allows.");
      }
      const impostors = [
        ["1.1/power-sequence", "is silent", rewiring(() => [])],
        ["7/release", "has an unknown root", { authority: Identity.root(fixedKey("stranger"), named("stranger")) }],
        ["7.1/policy", "has other firmware", editing("challenge", ({ pmr0 }) => ({ pmr0: flip(pmr0) }))],
      ] as const;
      for (const [rule, flaw, disguise] of impostors) {
        const released = await isReleased(context, disguise);
        expect(`cerberus-challenge/${rule}`, released, `whether a component runs that ${flaw}`).toBe(false);
      }
      // The platform is left with its component running.
      await isReleased(context);
    },
  }),
];
