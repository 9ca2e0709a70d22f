/** The two ways in which a host shows from outside what it made of a frame: it goes on, or it goes on waiting. */
import type { Frame } from "../../../../reference/spinel/frame.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import type { Context } from "../../../engine/mod.ts";
import type { HostShape } from "./shape.ts";

type HostContext = Context<HostShape>;

const awaitsReply = ({ tid, command }: Frame): boolean => tid !== 0 && command !== "RESET";

const stepOf = ({ command, commandId, property, propertyId }: Frame): string =>
  `${command ?? commandId} ${property?.name ?? propertyId ?? ""}`.trim();

/** Serves the host until it has sent each kind of command that it sends to a correct NCP, and gives those it has not. */
export async function stepsLeftOut({ host, facts: { usual }, settings, inconclusive }: HostContext): Promise<string[]> {
  if (usual.length < 2) inconclusive("The host sends only one frame, so nothing shows whether it read the reply.");
  const missing = (): string[] => [...new Set(usual.map(stepOf)).difference(new Set(host.requests.map(stepOf)))];
  // It may send more than usual on the way, in answer to what the test has added.
  while (missing().length > 0 || host.requests.length < usual.length) {
    const request = await host.next(2 * settings.patience);
    if (!request) break;
    await host.answer(request);
  }
  return missing();
}

/** Expects the host to get as far as it does with a correct NCP. */
export async function expectUsualCourse(context: HostContext, rule: Id, despite: string): Promise<void> {
  context.expect(rule, await stepsLeftOut(context), `the usual commands that it leaves out, given ${despite}`).toBe([]);
}

/** The number of different commands among these. */
export function countSteps(frames: Frame[]): number {
  return new Set(frames.map(stepOf)).size;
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
