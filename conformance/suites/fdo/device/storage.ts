/** 3.4.1: credentials that are changed behind the device's back. */
import { z } from "zod";
import { addressOf, type Directive, directiveFor, rendezvousInfo } from "../../../../reference/fdo/rendezvous_info.ts";
import type { FdoId } from "../../../../reference/fdo/requirements.ts";
import { RendezvousInfo } from "../../../../reference/fdo/types.ts";
import { type Context, hookReport, type Test } from "../../../engine/mod.ts";
import { DeadEnd } from "../common/places.ts";
import { secondIp } from "./addresses.ts";
import type { Papers } from "./driver.ts";
import { type Onboarding, test } from "./shape.ts";

const Alteration = z.object({ written: z.boolean() });

/**
 * The RendezvousInfo is what is changed, since no check in TO2 rests on the stored one: a detour by the link "second"
 * shows that the change is in use, and ProveDevice that the secret still verifies the voucher.
 */
async function goesOnAltered(context: Context<Onboarding>, checksums: "keep" | "mend"): Promise<boolean> {
  const { device, link, note, inconclusive } = context;
  const [{ protocol, port }, ip] = [addressOf(device.uri), secondIp(context)];
  const detour: Directive[] = [
    directiveFor(`${protocol}://${ip.includes(":") ? `[${ip}]` : ip}:${port}`),
    directiveFor(device.uri),
  ];
  const end = new DeadEnd(link("second"));
  async function visit(papers: Papers): Promise<{ detoured: boolean; proved: boolean }> {
    const before = end.requests;
    await device.begin(papers, { link: end.wire.uri });
    const proved = await device.reach(64) === undefined;
    return { detoured: end.requests > before, proved };
  }

  const control = await visit(await device.initialise(detour));
  if (!control.detoured || !control.proved) inconclusive("It does not follow the same directives when DI gives them.");
  const papers = await device.initialise();
  const input = RendezvousInfo.encode(rendezvousInfo(...detour));
  const { written } = await hookReport(context, "alter", Alteration, { checksums }, input);
  const { detoured, proved } = await visit(papers);
  if (written && proved && !detoured) {
    inconclusive(
      'It went on with its old RendezvousInfo; the hook "alter" must change every copy that can be written.',
    );
  }
  if (!written && !proved) inconclusive('It stopped working, though the hook "alter" wrote nothing.');
  if (!written) note("The hook reports that the storage refused the write.");
  return detoured && proved;
}

function refusesAltered(
  name: `${string}/${string}`,
  title: string,
  id: FdoId,
  checksums: "keep" | "mend",
): Test<Onboarding> {
  return test(name, title, {
    covers: [id],
    hooks: ["alter"],
    links: ["second"],
    async run(context): Promise<void> {
      const what = "whether it followed the altered RendezvousInfo, and then accepted the voucher";
      context.expect(id, await goesOnAltered(context, checksums), what).toBe(false);
    },
  });
}

export const tests = [
  refusesAltered(
    "storage/altered",
    "prevents or notices a change to its credentials",
    "fdo/3.4.1/tamper-evident",
    "keep",
  ),
  refusesAltered(
    "storage/secret-linked",
    "has no use of its secret after a change that checksums do not show",
    "fdo/3.4.1/secret-linked",
    "mend",
  ),
];
