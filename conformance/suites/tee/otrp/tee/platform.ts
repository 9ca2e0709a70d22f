/** The device around the TEE: its transport (8) and its boot (12.2). */
import { z } from "zod";
import { Checks } from "../../../../../reference/tee/otrp/rules.ts";
import { type Context, hookReport } from "../../../../engine/mod.ts";
import { secureWire } from "../https.ts";
import { Driver } from "./driver.ts";
import { type TeeShape, test } from "./shape.ts";

const Booted = z.object({ fallback: z.boolean() });

/** The name and version that a TEE reports. Undefined where none answers, as when the boot has halted. */
async function running({ tee, inconclusive }: Context<TeeShape>): Promise<string | undefined> {
  if (!await tee.relay.opens()) return undefined;
  const { response, error } = await tee.send(
    await tee.draft({ command: "GetDeviceState" }),
    {},
    new Checks(tee.dialect),
  );
  await tee.relay.end();
  if (!response) return undefined;
  const { name, version } = response.content?.state?.value.tee ??
    inconclusive(`A TEE answers with ${error ?? "no state"}, which does not show its image.`);
  return `${name} ${version}`;
}

export const tests = [
  test("transport/https", "holds a session over HTTPS", {
    checks: ["https"],
    async run(context) {
      const { tee, settings, facts, start } = context;
      if (!tee.expect("https", settings.https, "the setting https").toBe(true)) return;
      const wire = secureWire(context, facts.simulator);
      const elsewhere = { ...context, wire, start: () => start({ uri: wire.uri, link: "https" }) };
      await (wire === context.wire ? tee : new Driver(tee.dialect, elsewhere, facts.readings)).state();
    },
  }),

  test("boot/code-signature", "starts no TEE whose image was changed after it was signed", {
    checks: ["code-signature"],
    hooks: ["boot"],
    destructive: true,
    async run(context) {
      const { tee, hook, defer, note, inconclusive } = context;
      await hook("boot", { image: "genuine" });
      const genuine = await running(context) ?? inconclusive("No TEE answers after a boot of the genuine image.");
      defer(() => hook("boot", { image: "genuine" }));
      const { fallback } = await hookReport(context, "boot", Booted, { image: "altered" });
      const seen = await running(context);
      if (seen === genuine && !fallback) inconclusive('The TEE reports what it did before the hook "boot" altered it.');
      if (seen === genuine) note("It fell back to a genuine image, as the hook said that it could.");
      tee.expect("code-signature", seen, "the TEE that answers").toBeOneOf([undefined, genuine]);
    },
  }),
];
