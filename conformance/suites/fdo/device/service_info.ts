import { Tagged } from "../../../../reference/common/cbor/mod.ts";
import { type Body, nameOf } from "../../../../reference/fdo/messages.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { moduleOf, type Pair } from "../../../../reference/fdo/service_info.ts";
import type { Context } from "../../../engine/mod.ts";
import { SERVICE_INFO_FORM } from "../common/service_info_faults.ts";
import type { Visit } from "./driver.ts";
import { observes, type Onboarding, test } from "./shape.ts";

/** A module that no device has. */
const ABSENT = "assay.absent";

/** More than one message holds. */
const MANY_MODULES = Array.from(
  { length: 30 },
  (_, index): Pair => [`${ABSENT}.with-a-rather-long-name-${index}:active`, true],
);

const sending = (...pairs: Pair[]): Visit => ({ serviceInfo: () => [[`${ABSENT}:active`, true], ...pairs] });

type Messages = Record<"on" | "off" | "failing", Pair>;

/** A module's failure is the one effect of a message that shows from outside. */
function failingModule({ settings, skip }: Context<Onboarding>): Messages {
  const key = settings.failingMessage ??
    skip("Set failingMessage to a ServiceInfo key at which one of its modules can be made to fail.");
  const active = `${moduleOf(key)}:active`;
  return { on: [active, true], off: [active, false], failing: [key, new Map([[0, 0]])] };
}

/** It runs to the end, since a device may put off acting on ServiceInfo until it has all of it (3.8.1). */
async function failsWith({ device }: Context<Onboarding>, ...pairs: Pair[]): Promise<boolean> {
  return await device.onboard(await device.fresh(), { serviceInfo: () => pairs }) !== undefined;
}

async function provenFailingModule(context: Context<Onboarding>): Promise<Messages> {
  const { on, off, failing } = failingModule(context);
  if (await failsWith(context, on, off) || !await failsWith(context, on, failing)) {
    context.inconclusive("It needs a run that fails with failingMessage, and succeeds without.");
  }
  return { on, off, failing };
}

export const tests = [
  observes("service-info/devmod", "describes itself with every required devmod message", [
    "fdo/3.8.2/required",
    "fdo/3.8.2/types",
    "fdo/3.8.2/module-list",
  ]),
  test("service-info/yields", "sends well-formed pairs, and none while the owner has more", {
    covers: [...SERVICE_INFO_FORM, "fdo/5.5.10/yields"],
    run: async ({ device }) => void await device.mustFinishServiceInfo(sending(...MANY_MODULES)),
  }),
  test("service-info/unknown-module", "says that it lacks a module that the owner activates", {
    covers: ["fdo/3.8.3.1/unknown-module"],
    run: async ({ device, rules }) => (await device.mustFinishServiceInfo(sending())).conversation.finish(rules),
  }),
  test("service-info/answers-once", "says only once that it lacks a module", {
    covers: ["fdo/3.8.3.1/answers-once"],
    async run({ device, expect, inconclusive }): Promise<void> {
      let answers = 0;
      const counting = (reply: Body<69>, { seen }: Run): Body<69> => {
        answers += seen[68]!.info?.filter(({ key }) => key === `${ABSENT}:active`).length ?? 0;
        return reply;
      };
      const visit = sending([`${ABSENT}:first`, 1], [`${ABSENT}:second`, 2]);
      await device.mustFinishServiceInfo({ ...visit, alter: { body: { 69: counting } } });
      if (answers === 0) inconclusive("It did not say at all that it lacks the module.");
      expect("fdo/3.8.3.1/answers-once", answers, "the number of answers to three messages").toBe(1);
    },
  }),
  test("service-info/ignores", "passes over messages of any type to a module that it lacks", {
    covers: ["fdo/3.8.3.1/ignores", "fdo/3.8.4/parses"],
    async run({ device, rules }): Promise<void> {
      await device.mustFinishServiceInfo(sending());
      const plain = await device.finishServiceInfo(sending([`${ABSENT}:name`, "text"]));
      if (rules.broken("fdo/3.8.3.1/ignores", plain !== undefined, plain)) return;
      const values = [new Tagged(32000, [1.5, null]), new Map([[-1, new Uint8Array(3)]]), 2n ** 63n, false];
      const exotic = await device.finishServiceInfo(
        sending(...values.map((value): Pair => [`${ABSENT}:value`, value])),
      );
      rules.broken("fdo/3.8.4/parses", exotic !== undefined, exotic);
    },
  }),
  test("service-info/size", "keeps to the size that the owner states, small or large", {
    covers: ["fdo/5.5.10/size"],
    async run({ device, note }): Promise<void> {
      for (const maxServiceInfoSize of [160, 8000]) {
        // It may have a value that cannot be split, and then it is right to give up.
        const failure = await device.finishServiceInfo({ maxServiceInfoSize });
        if (failure) note(`With a limit of ${maxServiceInfoSize}: ${failure}`);
      }
    },
  }),
  test("service-info/after-done", "sends no more pairs after IsDone", {
    covers: ["fdo/5.5.11/after-done"],
    run: async ({ device }) => void await device.mustOnboard(await device.fresh()),
  }),
  test("service-info/module-error", "ends the session when a module fails", {
    covers: ["fdo/3.8.3.2/module-error"],
    async run(context): Promise<void> {
      const { device, device: { host }, expect } = context;
      const { on, failing } = failingModule(context);
      await device.mustFinishServiceInfo({ serviceInfo: () => [on] });
      await failsWith(context, on, failing);
      expect("fdo/3.8.3.2/module-error", host.exchanges.at(-1)?.request.type, "its last message", nameOf).toBe(255);
    },
  }),
  test("service-info/order", "acts on a message before the deactivation that follows it", {
    covers: ["fdo/3.8.1/order"],
    async run(context): Promise<void> {
      const { on, off, failing } = await provenFailingModule(context);
      context.expect("fdo/3.8.1/order", await failsWith(context, on, failing, off), "whether the message took effect")
        .toBe(true);
    },
  }),
  test("service-info/deactivated", "keeps a message from a module that has been deactivated", {
    covers: ["fdo/3.8.3.1/blocks-deactivated"],
    async run(context): Promise<void> {
      const { on, off, failing } = await provenFailingModule(context);
      const failed = await failsWith(context, on, off, failing);
      context.expect("fdo/3.8.3.1/blocks-deactivated", failed, "whether the run failed").toBe(false);
    },
  }),
];
