/** What commands do to a TA that runs: its sessions, its storage and its properties. */
import type { Context } from "../../../../engine/mod.ts";
import { listed, removal } from "./applications.ts";
import type { Place } from "./driver.ts";
import { administrator, applies, store } from "./management.ts";
import { domainUuid } from "./probe.ts";
import { type TeeShape, test } from "./shape.ts";

const [FIRST, SECOND, PRIVATE] = ["first personal text", "second personal text", "private text"];
const WITH_DATA = ["application", "personalise"];

async function installWithData({ tee, probe }: Context<TeeShape>): Promise<Place> {
  const place = await tee.prepare();
  await tee.do({ ...await tee.ta("InstallTA", place, "1"), data: await probe.personalData(FIRST) });
  return place;
}

export const tests = [
  test("running/shutdown", "ends a TA's sessions when it updates or deletes it", {
    checks: ["shutdown"],
    hooks: ["application"],
    async run({ tee, probe, inconclusive }) {
      const place = await tee.prepare("1");
      for (const order of [await tee.ta("UpdateTA", place, "2"), removal(place)]) {
        const isAlive = await probe.open(place);
        await tee.state();
        if (!await isAlive()) inconclusive("The session ended before any command did.");
        await tee.do(order);
        tee.expect("shutdown", await isAlive(), `whether a session outlives ${order.command}`).toBe(false);
      }
    },
  }),

  test("running/personal-data", "gives a TA the data of its installation, and then that of an update", {
    checks: ["personal-data"],
    hooks: WITH_DATA,
    async run(context) {
      const { tee, probe } = context;
      const place = await installWithData(context);
      tee.expect("personal-data", (await probe.read(place)).personal, "what the TA reads").toBe(FIRST);
      await tee.do({ ...await tee.ta("UpdateTA", place, "2"), data: await probe.personalData(SECOND) });
      tee.expect("personal-data", (await probe.read(place)).personal, "what it reads after the update").toBe(SECOND);
    },
  }),

  test("running/data-only", "ignores the version of an update that has no binary", {
    checks: ["data-only"],
    hooks: ["personalise"],
    async run({ tee, probe }) {
      const place = await tee.prepare("2");
      const { provider, domain, app } = place;
      const data = await probe.personalData(FIRST);
      for (const appVersion of ["3", "1"]) {
        const { error } = await tee.try({ command: "UpdateTA", provider, domain, app, appVersion, data });
        tee.expect("data-only", error, `the error for data with newtaver ${appVersion}`).toBe(undefined);
        tee.expect("data-only", await listed(tee, place), "the TA's version after it").toBe("2");
      }
    },
  }),

  test("running/deleted-data", "deletes a TA's personalisation data with it", {
    checks: ["delete-data"],
    hooks: WITH_DATA,
    async run(context) {
      const { tee, probe, inconclusive } = context;
      const place = await installWithData(context);
      if ((await probe.read(place)).personal !== FIRST) inconclusive("The TA does not read its personalisation data.");
      await tee.do(removal(place));
      await tee.do(await tee.ta("InstallTA", place, "2"));
      tee.expect("delete-data", (await probe.read(place)).personal, "what a new TA of that id reads").toBe(null);
    },
  }),

  test("running/properties", "tells a TA its domain, its caller's and the profile's version, and not the root flag", {
    checks: ["properties", "root-flag"],
    hooks: ["application"],
    async run({ tee, probe }) {
      const [place, caller] = [await tee.prepare("1"), await tee.prepare("1")];
      for (const [name, of] of [["gpd.ta.parentSD", place], ["gpd.client.parentSD", caller]] as const) {
        tee.expect("properties", (await probe.property(place, name, caller))?.toLowerCase(), name).toBe(domainUuid(of));
      }
      // The ASN.1 profile says how the version is packed into the number.
      tee.expect("properties", Number(await probe.property(place, "gpd.tee.tmf.otrp.version")), "the version property")
        .toBeBetween(1, 2 ** 32 - 1);
      tee.expect("root-flag", await probe.property(place, "gpd.sd.isRootSD"), "gpd.sd.isRootSD").toBe(null);
    },
  }),

  test("running/reset", "resets a preserved TA's sessions and private storage, and not its personalisation data", {
    checks: ["reset-storage"],
    hooks: WITH_DATA,
    applies,
    destructive: true,
    async run(context) {
      const [{ tee, probe, inconclusive }, by] = [context, administrator(context)];
      const place = await installWithData(context);
      await probe.write(place, PRIVATE);
      await tee.do(store({ apps: [place.app], domains: [place.domain] }), { by });
      const before = await probe.read(place);
      if (before.private !== PRIVATE || before.personal !== FIRST) {
        inconclusive("Before the reset, the TA does not read what it was given.");
      }
      const isAlive = await probe.open(place);
      await tee.do({ command: "FactoryReset" }, { by });
      tee.expect("reset-storage", await isAlive(), "whether a session outlives the reset").toBe(false);
      if (!await listed(tee, place)) inconclusive("The reset did not preserve the TA.");
      const after = await probe.read(place);
      tee.expect("reset-storage", after.private, "its private storage").toBe(null);
      tee.expect("reset-storage", after.personal, "its personalisation data").toBe(FIRST);
    },
  }),
];
