/** The sizes and counts that a profile announces (5.9.2, 7.2). The driver holds every response to them. */
import { limitOf } from "../../../../reference/dpe/descriptor.ts";
import type { Args, CommandName } from "../../../../reference/dpe/editions.ts";
import { codeName } from "../../../../reference/dpe/messages.ts";
import type { Known } from "../../../engine/mod.ts";
import type { DpeDriver, Held } from "./driver.ts";
import { needs, type ServerShape, test } from "./shape.ts";

/** Larger messages, and more layers, sessions or contexts, would take too long on a slow link. */
const [MOST_BYTES, MOST_HELD] = [8192, 16];

const announces = (...endings: string[]) => ({ facts }: Known<ServerShape>): true | string =>
  endings.some((ending) => limitOf(facts.profile, ending) < Infinity) || "It announces no such limit.";

/** Arguments whose `field` is as long as fits in a session message of `size` bytes. */
function filled(dpe: DpeDriver, { session, handle }: Held, name: CommandName, field: keyof Args, size: number): Args {
  const of = (length: number): Args => ({ handle, retain: true, label: dpe.label(), [field]: new Uint8Array(length) });
  let length = size;
  while (length > 0 && dpe.sizeOf(session, name, of(length)) > size) length--;
  return of(length);
}

/** Adds layers and asks for the chain of each, until the DPE refuses either. Gives the number of chains. */
async function deepen(dpe: DpeDriver, layers: number): Promise<number> {
  const context = await (await dpe.root()).derive();
  for (let layer = 0; layer < layers; layer++) {
    if (!await context.accepts("CertifyKey", { label: dpe.label() })) return layer;
    const { code, out } = await context.attempt("DeriveChild", dpe.deriving());
    if (code !== 0) return layer + 1;
    context.handle = out.handle;
  }
  return layers;
}

export const tests = [
  test("limits/message-size", "refuses a command rather than answer above its max-message-size", {
    covers: ["dpe/7.2/message-size"],
    applies: announces("message-size"),
    async run({ dpe }) {
      const most = dpe.limit("message-size");
      if (dpe.offers("CertifyKey")) await deepen(dpe, most <= MOST_BYTES ? MOST_HELD : 1);
      if (dpe.offers("Seal") && most <= MOST_BYTES) {
        // Sealed data is longer than what was sealed.
        const context = await dpe.child();
        await context.attempt("Seal", filled(dpe, context, "Seal", "data", most));
      }
      await dpe.send(await dpe.main(), "GetProfile");
    },
  }),

  test("limits/long-command", "takes a command of 4096 bytes", {
    covers: ["dpe/5.9.2/4096"],
    applies: (known) =>
      limitOf(known.facts.profile, "message-size") < 4096
        ? "It announces less."
        : needs("sign =to-be-signed-format")(known),
    async run({ dpe, expect }) {
      const context = await dpe.child();
      const { code } = await context.attempt("Sign", filled(dpe, context, "Sign", "toBeSigned", 4096));
      expect("dpe/5.9.2/4096", code, "the code for Sign", codeName).toBe(0);
    },
  }),

  test("limits/chain-size", "refuses a command rather than give a longer chain than it announces", {
    covers: ["dpe/7.2/chain-size"],
    applies: (known) =>
      known.facts.profile["appends-more-certificates"]
        ? "It appends certificates, which may not count."
        : announces("certificate-chain-size")(known) === true
        ? needs("certify-key")(known)
        : "It announces no such limit.",
    async run({ dpe, inconclusive }) {
      const chains = await deepen(dpe, Math.min(dpe.limit("certificate-chain-size") + 1, MOST_HELD));
      if (chains === 0) inconclusive("It gives no chain even for one layer.");
    },
  }),

  test("limits/capacity", "holds as many contexts and sessions as it announces", {
    covers: ["dpe/7.2/capacity"],
    applies: announces("contexts-per-session", "sessions"),
    async run({ dpe, expect, facts, notApplicable }) {
      const wanted = (ending: string): number =>
        dpe.limit(ending) < Infinity ? Math.min(dpe.limit(ending), MOST_HELD) : 0;
      const contexts = dpe.has("context-handles") ? wanted("contexts-per-session") : 0;
      // The plaintext session may be one of them.
      const sessions = facts.encrypted ? wanted("sessions") - 1 : 0;
      if (contexts < 2 && sessions < 2) notApplicable("It announces no more than every test uses.");
      // Earlier tests may have left some behind.
      await dpe.restart();
      const root = await dpe.root();
      for (let held = 2; held <= contexts; held++) {
        const { code } = await root.attempt("DeriveChild", dpe.deriving({ retain: true, createCertificate: false }));
        if (!expect("dpe/7.2/capacity", code, `the code for context ${held}`, codeName).toBe(0)) break;
      }
      for (let held = 2; held <= sessions; held++) {
        if (!expect("dpe/7.2/capacity", await dpe.opens(), `whether session ${held} opens`).toBe(true)) break;
      }
    },
  }),
];
