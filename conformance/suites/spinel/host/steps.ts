/** The two ways in which a host shows from outside what it made of a frame: it goes on, or it goes on waiting. */
import type { Frame } from "../../../../reference/spinel/frame.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import type { Context } from "../../../engine/mod.ts";
import type { HostShape } from "./shape.ts";

type HostContext = Context<HostShape>;

const awaitsReply = ({ tid, command }: Frame): boolean => tid !== 0 && command !== "RESET";

/** Expects the host to get as far as it does with a correct NCP. */
export async function expectUsualCourse(context: HostContext, rule: Id, despite: string): Promise<void> {
  const { host, facts: { usual }, settings, expect, inconclusive } = context;
  if (usual.length < 2) inconclusive("The host sends only one frame, so nothing shows whether it read the reply.");
  await host.serve(usual.length, 2 * settings.patience);
  const steps = (frames: Frame[]): number =>
    new Set(frames.map((frame) => `${frame.commandId} ${frame.propertyId}`)).size;
  expect(rule, steps(host.requests), `the different commands that it gets to, despite ${despite}`)
    .toBeBetween(steps(usual), Infinity);
}

/** Holds back the reply to the host's first command, until the host has sent all that it will without it. */
export async function stall({ host, inconclusive }: HostContext): Promise<{ request: Frame; reply: Uint8Array }> {
  const request = await host.reach(awaitsReply) ?? inconclusive("The host sends no command that awaits a reply.");
  const reply = host.replyTo(request);
  for (const other of await host.listen()) await host.answer(other);
  if (host.requests.at(-1) !== request) await host.listen();
  return { request, reply };
}

/** Expects a stalled host to go on waiting after `decoy`, and then shows that the true reply does move it. */
export async function expectIgnored(
  context: HostContext,
  rule: Id,
  what: string,
  decoy: (reply: Uint8Array) => Promise<unknown> | unknown,
  withdraw?: () => void,
): Promise<void> {
  const { host, expect, inconclusive } = context;
  const { reply } = await stall(context);
  await decoy(reply);
  const moved = await host.listen();
  if (!expect(rule, moved.map(host.show), `what it sends after ${what}`).toBe([])) return;
  withdraw?.();
  await host.line.send(reply);
  if (!await host.next()) inconclusive("The host does not go on after the true reply either.");
}
