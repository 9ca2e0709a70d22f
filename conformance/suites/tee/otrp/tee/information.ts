/** The unprivileged query for a TA. */
import { fromAnyBase64, fromUtf8 } from "../../../../../reference/common/bytes.ts";
import { parseUuid } from "../../../../../reference/common/uuid.ts";
import type { TaInformation } from "../../../../../reference/tee/otrp/model.ts";
import type { Context } from "../../../../engine/mod.ts";
import { type TeeShape, test } from "./shape.ts";

async function ask(
  { tee, settings, skip }: Context<TeeShape>,
  app: string,
  provider: string,
): Promise<Partial<TaInformation>> {
  if (settings.taQuery === false) skip("The profile does not set taQuery.");
  const answer = await tee.information(app, provider);
  // The profile does not say whether this spid is in base64.
  const plain = answer.error && tee.dialect.name !== "otrp" && fromUtf8(fromAnyBase64(provider)!);
  return plain ? await tee.information(app, plain) : answer;
}

export const tests = [
  test("information/installed", "tells an application about an installed TA", {
    checks: ["ta-information", "information-response", "information-echo"],
    async run(context) {
      const { tee } = context;
      const { app, provider, domain } = await tee.prepare("1");
      const found = await ask(context, app, provider);
      if (!tee.expect("ta-information", found.error, "the error").toBe(undefined)) return;
      tee.expect("ta-information", found.owner, "the TA's TAM").toBe(tee.tam.owner);
      if (tee.dialect.name === "otrp") {
        return void tee.expect(
          "ta-information",
          [found.app, found.provider, found.signer],
          "its id, provider and signer",
        ).toBe([app, provider, tee.signer()]);
      }
      tee.expect("ta-information", [found.version, found.domain], "its version and domain").toBe(["1", domain]);
      tee.expect("information-echo", found.app, "the taid").toBe(app);
      tee.expect("information-echo", found.provider, "the spid").toBeOneOf([
        provider,
        fromUtf8(fromAnyBase64(provider)!),
      ]);
    },
  }),

  test("information/other-provider", "tells nothing of a TA that is missing or is another provider's", {
    checks: ["information-provider"],
    async run(context) {
      const { tee, inconclusive } = context;
      const [place, other] = [await tee.prepare("1"), await tee.prepare()];
      if ((await ask(context, place.app, place.provider)).error) {
        inconclusive("It tells nothing of an installed TA either.");
      }
      for (const [app, provider] of [[place.app, other.provider], [other.app, place.provider]]) {
        tee.expect("information-provider", (await ask(context, app, provider)).error, "the error").toSatisfy(
          (code) => /^ERR_/.test(code ?? ""),
          "an error code",
        );
      }
    },
  }),

  test("information/errors", "names the cause for a TA that is missing, and for an unknown version", {
    checks: ["information-errors"],
    async run({ tee }) {
      const { app, provider } = await tee.prepare("1");
      const { noTa, version } = tee.dialect.codes;
      const missing = await tee.information(tee.place().app, provider);
      tee.expect("information-errors", missing.error, "the error for a missing TA").toBe(noTa[0]);
      const later = await tee.information(app, provider, "GPD.TEE.9.0.0.0");
      tee.expect("information-errors", later.error, "the error for version 9").toBe(version[0]);
    },
  }),

  test("information/foreign", "tells nothing of a TA that came by other means", {
    checks: ["foreign-ta"],
    applies: ({ settings }) => !!settings.foreignTa || "The profile names no foreignTa.",
    async run(context) {
      const { tee, settings, inconclusive } = context;
      const { app, provider } = await tee.prepare("1");
      if ((await ask(context, app, provider)).error) inconclusive("It tells nothing of an installed TA either.");
      const [uuid, name] = settings.foreignTa!.split(/ (.*)/s);
      const { error } = await ask(
        context,
        tee.dialect.appId(parseUuid(uuid)!),
        name ? tee.dialect.providerId(name) : provider,
      );
      tee.expect("foreign-ta", error, "the error").toSatisfy((code) => /^ERR_/.test(code ?? ""), "an error code");
    },
  }),
];
