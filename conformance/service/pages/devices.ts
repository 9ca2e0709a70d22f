import { html } from "hono/html";
import { InputError } from "../../../reference/common/errors.ts";
import { badge, factList } from "../../../reports/render/html_parts.ts";
import { type Suite, testId } from "../../engine/suite.ts";
import { loadSuite, suiteNames } from "../../lookup.ts";
import type { App } from "../api/route.ts";
import { may } from "../credentials.ts";
import {
  createDevice,
  deviceRow,
  type DeviceSummary,
  getDevice,
  listDevices,
  removeDevices,
  updateDevice,
} from "../devices.ts";
import { type HostedProfile, hostedProfile, id as anId, newDevice, runRequest } from "../inputs.ts";
import { listRuns, submitRun } from "../runs.ts";
import { type Content, orAgain, show } from "./layout.ts";
import { page, type Visit } from "./page.ts";
import { profileFields, profileFrom } from "./profile_form.ts";
import { runTable } from "./runs.ts";
import {
  button,
  checkbox,
  code,
  folded,
  form,
  heading,
  hidden,
  input,
  link,
  paragraph,
  row,
  select,
  table,
} from "./widgets.ts";

async function matrix({ call, site: { db }, actor }: Visit): Promise<Response> {
  const devices = await listDevices(db, actor);
  const tester = may(actor, "tester");
  const suites = [...new Set(devices.map(({ suite }) => suite))].sort();
  const cell = ({ id, name, suite, lastRunId, lastVerdict }: DeviceSummary): Content =>
    row(
      tester && html`<input type="checkbox" name="device" value="${id}" aria-label="Run ${suite} on ${name}">`,
      lastVerdict ? link(`/runs/${lastRunId}`, badge(lastVerdict)) : "not run",
      link(`/devices/${id}`, "open"),
    );
  const rows = [...Map.groupBy(devices, ({ name }) => name)].map(([name, roles]) => [
    roles[0].agent ? `${name} (agent ${roles[0].agent})` : name,
    ...suites.map((suite) => roles.filter((role) => role.suite === suite).map(cell)),
  ]);
  const grid = table(
    ["Device", ...suites],
    rows,
    "No device is registered yet. To try the service, register one with the target sim:.",
  );
  return await show(call, "Devices", [
    devices.length > 0 && paragraph("Each cell has the verdict of the last run of the whole suite.", "soft"),
    tester && devices.length > 0 ? form(call, "/runs", [grid, button("Run the ticked suites")]) : grid,
    tester &&
    html`<form action="/devices/new">${
      row(select("suite", "Register a device for", suiteNames), button("Continue"))
    }</form>`,
    heading("Recent runs"),
    runTable(await listRuns(db, actor, { limit: 10 })),
  ]);
}

function runForm({ call }: Visit, id: string, suite: Suite): Content {
  const topics = [...Map.groupBy(suite.tests, ({ name }) => name.split("/")[0])].map(([topic, tests]) =>
    folded(`${topic} (${tests.length})`, [
      checkbox("only", "All of this topic", false, `${suite.name}/${topic}`),
      tests.map((test) =>
        checkbox(
          "only",
          [test.title, test.destructive && " (destructive)", " ", code(test.name)],
          false,
          testId(suite, test),
        )
      ),
    ])
  );
  return form(call, "/runs", [
    hidden("device", id),
    folded(
      `Choose among the ${suite.tests.length} tests; with none ticked, all run`,
      html`<div class="problem skipped">${topics}</div>`,
    ),
    checkbox("destructive", "Also run the tests that erase, lock or use up something"),
    row(input("seed", "Seed", { placeholder: "random" }), button("Run")),
  ]);
}

async function device(visit: Visit): Promise<Response> {
  const { call, site: { db }, actor, params } = visit;
  const { id, name, suite: suiteName, agent, profile } = await getDevice(db, actor, params.id);
  const suite = await loadSuite(suiteName);
  const tester = may(actor, "tester");
  return await show(call, name, [
    factList([
      ["Suite", `${suite.name}: ${suite.title}`],
      ["Reached", agent ? `through the agent ${agent}` : profile?.target ?? `it connects over ${profile?.listen}`],
      ["Outside evidence", `${suite.evidence.kind}: ${suite.evidence.text}`],
    ]),
    tester && !agent &&
    row(
      link(`/devices/${id}/edit`, "Edit the profile"),
      form(call, `/devices/${id}/remove`, button("Remove the device", "quiet")),
    ),
    tester && [heading("Run"), runForm(visit, id, suite)],
    heading("History"),
    runTable(await listRuns(db, actor, { deviceId: id, limit: 20 })),
    paragraph(link(`/runs?deviceId=${id}`, "All its runs")),
  ]);
}

function newForm({ call, fields }: Visit, suite: Suite, profile: HostedProfile): Content {
  const name = input("name", "Name", {
    value: fields.text("name"),
    required: true,
    hint: "Use one name for all suites of one device.",
  });
  return form(call, "/devices/new", [
    paragraph(suite.title),
    hidden("suite", suite.name),
    name,
    profileFields(suite, profile),
    button("Register"),
  ], { upload: true });
}

function editForm({ call }: Visit, suite: Suite, profile: HostedProfile): Content {
  const note = paragraph("A value that shows *** is a secret, and stays as it is unless you replace it.", "soft");
  return form(call, call.req.path, [note, profileFields(suite, profile), button("Save")], { upload: true });
}

export function devicePages(app: App): void {
  page(app, "GET /", "viewer", matrix);

  page(app, "GET /devices/new", "tester", async (visit) => {
    const suite = await loadSuite(visit.fields.text("suite"));
    return await show(visit.call, `Register a device for ${suite.name}`, newForm(visit, suite, {}));
  });

  page(app, "POST /devices/new", "tester", async (visit) => {
    const { call, site, actor, fields } = visit;
    const suite = await loadSuite(fields.text("suite"));
    const profile = await profileFrom(suite, fields);
    return await orAgain(
      call,
      `Register a device for ${suite.name}`,
      () => newForm(visit, suite, profile),
      async () => {
        const { id } = await createDevice(
          site,
          actor,
          newDevice.parse({ name: fields.text("name"), suite: suite.name, profile }),
        );
        return call.redirect(`/devices/${id}`, 303);
      },
    );
  });

  page(app, "GET /devices/:id", "viewer", device);

  page(app, "GET /devices/:id/edit", "tester", async (visit) => {
    const { name, suite, profile } = await getDevice(visit.site.db, visit.actor, visit.params.id);
    return await show(visit.call, `Profile of ${name}`, editForm(visit, await loadSuite(suite), profile ?? {}));
  });

  page(app, "POST /devices/:id/edit", "tester", async (visit) => {
    const { call, site, actor, fields, params } = visit;
    const stored = await getDevice(site.db, actor, params.id);
    const suite = await loadSuite(stored.suite);
    const profile = { ...stored.profile, ...await profileFrom(suite, fields) };
    return await orAgain(call, `Profile of ${stored.name}`, () => editForm(visit, suite, profile), async () => {
      await updateDevice(site, actor, stored.id, hostedProfile.parse(profile));
      return call.redirect(`/devices/${stored.id}`, 303);
    });
  });

  page(app, "POST /devices/:id/remove", "tester", async ({ call, site: { db }, actor, params }) => {
    await removeDevices(db, [(await deviceRow(db, actor, params.id)).id]);
    return call.redirect("/", 303);
  });

  page(app, "POST /runs", "tester", async ({ call, site, actor, fields }) => {
    const request = runRequest.parse({
      only: fields.all("only"),
      seed: fields.optional("seed"),
      destructive: fields.text("destructive") !== "",
    });
    const started: string[] = [];
    for (const id of new Set(fields.all("device"))) {
      started.push((await submitRun(site, actor, anId.parse(id), request)).id);
    }
    if (started.length === 0) throw new InputError("Tick at least one suite.");
    return call.redirect(started.length === 1 ? `/runs/${started[0]}` : "/runs", 303);
  });
}
