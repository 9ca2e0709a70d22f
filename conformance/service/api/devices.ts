import { z } from "zod";
import { createDevice, deviceRow, getDevice, listDevices, removeDevices, updateDevice } from "../devices.ts";
import { hostedProfile, newDevice } from "../inputs.ts";
import { type App, route, verdict } from "./route.ts";

const summary = z.object({
  id: z.string(),
  name: z.string(),
  suite: z.string(),
  agent: z.string().nullable(),
  lastRunId: z.string().nullable().describe("Its last run of the whole suite."),
  lastVerdict: verdict.nullable(),
});
const device = summary.extend({ profile: hostedProfile.nullable().describe("With *** for each secret.") });

export function deviceRoutes(app: App): void {
  route(
    app,
    { at: "GET /devices", summary: "List devices", access: "viewer", returns: z.array(summary) },
    ({ site, actor }) => listDevices(site.db, actor),
  );

  route(app, {
    at: "POST /devices",
    summary: "Register a device for a suite. Use one name for all suites of one device",
    access: "tester",
    body: newDevice,
    returns: device,
    created: true,
  }, ({ site, actor, body }) => createDevice(site, actor, body));

  route(
    app,
    { at: "GET /devices/{id}", summary: "Read a device", access: "viewer", returns: device },
    ({ site, actor, params }) => getDevice(site.db, actor, params.id),
  );

  route(app, {
    at: "PUT /devices/{id}/profile",
    summary: "Replace a device's profile. A secret that is sent back as it was shown is kept",
    access: "tester",
    body: hostedProfile,
    returns: device,
  }, ({ site, actor, params, body }) => updateDevice(site, actor, params.id, body));

  route(
    app,
    { at: "DELETE /devices/{id}", summary: "Remove a device. Its reports stay", access: "tester" },
    async ({ site: { db }, actor, params }) => removeDevices(db, [(await deviceRow(db, actor, params.id)).id]),
  );
}
