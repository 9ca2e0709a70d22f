/** 3.2.3.1, 3.4 and Annex A: what the agent asks, passes on and notifies. */
import { hex } from "../../../../reference/common/bytes.ts";
import { decode } from "../../../../reference/gp-ofl/asn1.ts";
import { operationToken } from "../../../../reference/gp-ofl/descriptors.ts";
import { Ext } from "../../../../reference/gp-ofl/extensions.ts";
import { pathOf, testPki } from "../../../../reference/gp-ofl/pki.ts";
import { IdsCredentials } from "../../../../reference/gp-ofl/messages.ts";
import { Outcome } from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { int4 } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import type { Context } from "../../../engine/mod.ts";
import { CODE, NAMES } from "../common/example.ts";
import { stepsIn } from "./driver.ts";
import { type AgentShape, check, checkOfl, offering, test } from "./shape.ts";

async function givenCredentials({ stage, inconclusive }: Context<AgentShape>): Promise<Uint8Array> {
  await stage.play();
  return stage.credentials.find(({ given }) => given)?.given ??
    inconclusive("The agent gives the chip no credentials.");
}

async function loaded({ stage, inconclusive }: Context<AgentShape>): Promise<void> {
  await stage.play();
  if (stage.versions.length === 0) inconclusive("The agent does not load the image.");
}

export const tests = [
  // The stage judges every request.
  test("requests/forms", "sends well-formed requests, with the proper headers", {
    covers: ([
      "3.2.3.1/post",
      "3.2.3.1/user-agent",
      "3.2.3.1/protocol",
      "3.2.3.1/media-types",
      "3.2.3.1/part-number",
      "3.3/der",
      "3.3/one-format",
      "3.4.2/structure",
    ] as const).map(int4),
    run: ({ stage }) => stage.play(),
  }),

  checkOfl("credentials/path", "gives the chip the server's path", "6.2.2.1/credentials", async (context) => {
    const faults: string[] = [];
    const { value } = decode(IdsCredentials, await givenCredentials(context), (message) => faults.push(message));
    context.see(faults, "its departures from DER").toBe([]);
    context.see(value?.aIDS1CertificationPath.map(hex).sort(), "the path").toBe(
      pathOf(testPki().server.agreement).map(hex).sort(),
    );
  }),

  checkOfl("credentials/code", "gives the chip CODE_M, as critical", "6.2.2.2/code", async (context) => {
    const extensions = decode(IdsCredentials, await givenCredentials(context)).value?.aIDS1Extensions ?? [];
    context.see(Ext.code.from(extensions.filter(({ critical }) => critical)), "CODE_M").toBe(CODE);
  }),

  check(
    "credentials/order",
    "gives its credentials before it asks for the chip's",
    "3.4.5.1/order",
    async ({ stage, see }) => {
      await stage.play();
      see(stage.credentials.findIndex(({ given }) => given), "the place of the server's among both").toBe(0);
    },
  ),

  checkOfl(
    "credentials/opaque",
    "passes the chip's credentials on unchanged",
    "6.2.3/opaque",
    async ({ stage, see, inconclusive }) => {
      await stage.play();
      const taken = stage.credentials.findLast(({ taken }) => taken)?.taken ??
        inconclusive("It takes none from the chip.");
      see(stage.sent("getImageRequest").at(-1)?.aTreCredentialsParameter, "those in its request").toBe(taken);
    },
  ),

  checkOfl("load/order", "sends the image's parts in order", "3.3/order", async ({ stage, see, inconclusive }) => {
    await stage.play();
    const steps = stepsIn(stage.images.at(-1) ?? inconclusive("It fetches no image."));
    see(stage.commands.slice(0, steps.length), "its commands").toBe(steps);
  }),

  check("load/status", "notifies a load as ok", "3.4.8.4/status", async (context) => {
    await loaded(context);
    const { aStatus, aFirmwareID } = context.stage.sent("notifyLoadStatus").at(0) ??
      context.notApplicable("It notifies nothing.");
    context.see([aStatus, aFirmwareID], "the status and firmware").toBe([Outcome.ok, NAMES.UUID_I]);
  }),

  check("load/token", "passes the operation token on", "4.1/token", async (context) => {
    await loaded(context);
    context.see(context.stage.sent("notifyLoadStatus").at(0)?.aAtkOFLDoOperate, "the token").toBe(
      operationToken(NAMES, "loaded"),
    );
  }),

  check("load/refused", "stops at the first refusal, and says so", "4.1/stops", async ({ stage, see }) => {
    stage.refuses = (_, index) => index === 2;
    await stage.play();
    // Beginning the image again is no breach.
    see(stage.commands.at(3)?.[0], "its next command").toBeOneOf([undefined, "DO_OPERATE"]);
    see(stage.sent("notifyLoadStatus").at(0)?.aStatus, "the status notified").toBeBetween(1, 255);
  }),

  check(
    "load/unknown-part",
    "gives up where the part number is not supported",
    "4.1/aborts",
    async ({ stage, see }) => {
      stage.supported = false;
      await stage.play();
      see(stage.credentials.length + stage.commands.length, "its steps with the chip").toBe(0);
    },
  ),

  check("load/reference", "fetches an image by its reference", "4.1/reference", async ({ stage, see }) => {
    stage.offer(true);
    await stage.play();
    see(stage.versions, "the versions loaded").toBe([1]);
  }),

  check("load/pending", "loads the image of a pending session", "4.2/pending", async ({ stage, see }) => {
    stage.prebind();
    await stage.play("pending");
    see(stage.versions, "the versions loaded").toBe([1]);
  }, offering("pending")),

  check("load/multicast", "loads its group's update", "4.3/multicast", async ({ stage, see }) => {
    stage.preload();
    await stage.play("multicast");
    see(stage.versions, "the versions loaded").toBe([2]);
  }, offering("multicast")),

  check(
    "delete/status",
    "notifies a deletion with its token",
    "3.4.9.4/status",
    async ({ stage, see, inconclusive, notApplicable }) => {
      stage.preload();
      await stage.play("delete");
      if (stage.versions.length > 0) inconclusive("The agent does not delete the firmware.");
      const token = operationToken(NAMES, "deleted");
      const { aStatus, aFirmwareID, aAtkOFLDeleteSession = token } = stage.sent("notifyDeleteStatus").at(0) ??
        notApplicable("It notifies nothing.");
      see([aStatus, aFirmwareID, aAtkOFLDeleteSession], "the status, firmware and token").toBe([
        Outcome.ok,
        NAMES.UUID_I,
        token,
      ]);
    },
    offering("delete"),
  ),

  check(
    "delete/refused",
    "claims no deletion that the chip refused",
    "3.4.9.1/after-deletion",
    async ({ stage, see }) => {
      stage.preload();
      stage.refuses = (name) => name === "DELETE_FIRMWARE";
      await stage.play("delete");
      see(stage.sent("notifyDeleteStatus").some(({ aStatus }) => aStatus === Outcome.ok), "it notifies ok").toBe(false);
    },
    offering("delete"),
  ),
];
