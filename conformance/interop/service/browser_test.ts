/** The service in Debian's Chromium. `ASSAY_SCREENSHOTS` names a folder for a picture of each page. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { serveSimulator } from "../../engine/serve_simulator.ts";
import { makeSpecimen } from "../../engine/specimens.ts";
import { kindNamed, loadSuite } from "../../lookup.ts";
import { assay, startAssay, tempFolder } from "../../test_support.ts";

const ARGS = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];
const [DESKTOP, PHONE] = [{ width: 1180, height: 760 }, { width: 375, height: 700 }];
const PASSWORD = "correct horse battery";

Deno.test("from first start, through an upload, a live run and a comparison, to a report that verifies", async () => {
  using folder = tempFolder();
  await using server = await startAssay(["serve", "--port", "0"], { cwd: folder.path });
  const browser = await chromium.launch({ executablePath: "/usr/bin/chromium", args: ARGS });
  await using _closing = { [Symbol.asyncDispose]: () => browser.close() };
  const page = await browser.newPage({ viewport: DESKTOP, baseURL: server.uri });
  page.setDefaultTimeout(60_000);
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()));

  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const follow = (name) => page.getByRole("link", { name, exact: true }).first().click();
  const fill = (name, value) => page.locator(`[name="${name}"]`).fill(value);
  const see = (text) => page.getByText(text).first().waitFor();
  /** Each page must fit a phone, and give every control a name. */
  const look = async (name, on = page) => {
    const pictures = Deno.env.get("ASSAY_SCREENSHOTS");
    for (const [size, suffix] of [[PHONE, "-phone"], [DESKTOP, ""]]) {
      await on.setViewportSize(size);
      assert.ok(
        await on.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
        `${name}${suffix} is too wide`,
      );
      if (pictures) await on.screenshot({ path: join(pictures, `${name}${suffix}.png`), caret: "initial" });
    }
    const unnamed = await on.locator("input:not([type=hidden]), select, textarea")
      .evaluateAll((controls) =>
        controls.filter((control) => !control.labels.length && !control.ariaLabel).map(({ name }) => name)
      );
    assert.deepEqual(unnamed, [], name);
  };

  await page.goto(/http\S+\/join\/\S+/.exec(server.output())[0]);
  await look("set-up");
  for (const [name, value] of [["organisation", "Example Lab"], ["email", "lab@example.org"], ["password", PASSWORD]]) {
    await fill(name, value);
  }
  await press("Create the account");
  await press("Sign out");
  await fill("email", "lab@example.org");
  await look("sign-in");
  await page.locator("[name=email]").press("Tab");
  await page.keyboard.type(`${PASSWORD}\n`);
  await see("No device is registered yet");

  await follow("Verify");
  await look("verify");
  const specimen = (await kindNamed("psa").specimens()).find(({ breaks, name }) =>
    /4.1.2\/.*client/.test(breaks) && !/missing|without|no /.test(name)
  );
  await page.locator("[name=file]").setInputFiles(
    folder.file("token.cbor", (await makeSpecimen(specimen)).artefact.bytes),
  );
  await press("Verify");
  await see(specimen.breaks);
  assert.ok(await page.locator(".bytes mark").count() > 0 && await page.locator(".tree mark").count() > 0);
  await look("verdict");

  const register = async (suite, set) => {
    await follow("Devices");
    await page.locator("[name=suite]").selectOption(suite);
    await press("Continue");
    await fill("name", "Thread board");
    await set();
    await look(`register-${suite}`);
    await press("Register");
  };
  await register("spinel.host", () => page.locator("[name=listen]").selectOption("tcp"));
  await press("Run");
  const address = await page.locator(".notice code").textContent();
  const host = await serveSimulator(await loadSuite("spinel.host"), { target: address });
  await page.locator("[data-live] .badge.pass").first().waitFor();
  await look("live");
  await see("Signed report.json");
  await host.close();

  await register("spinel.ncp", () => fill("target", "sim:"));
  await look("device");
  const device = page.url();
  await press("Run");
  await see("Signed report.json");
  await page.goto(device);
  await follow("Edit the profile");
  await fill("target", "sim:?fault=big-endian");
  await look("edit");
  await press("Save");
  await press("Run");
  await see("Rerun the failures");
  await look("run");
  const failed = page.url();
  await follow("Compare with the previous run");
  await see("spinel.ncp/packing/little-endian");
  await look("comparison");

  await page.goto(failed);
  const [download] = await Promise.all([page.waitForEvent("download"), follow("Signed report.json")]);
  await download.saveAs(folder.file("report.json"));
  folder.file("service.pem", await (await fetch(`${server.uri}/api/v1/signing-keys`)).text());
  const verified = await assay(["report", "verify", "report.json", "--key", "service.pem"], { cwd: folder.path });
  assert.deepEqual([verified.code, /Not conformant/.test(verified.stdout)], [0, true]);

  await press("Share a link");
  const shared = await page.locator(".secret").inputValue();
  await look("share");
  const stranger = await browser.newPage({ baseURL: server.uri });
  await stranger.goto(shared);
  await look("shared", stranger);
  await stranger.getByText("Read the report").click();
  await stranger.getByRole("heading", { name: "Not conformant" }).waitFor();
  await look("report", stranger);
  await stranger.getByLabel("pass", { exact: true }).uncheck();
  assert.equal(await stranger.locator("[data-verdict=pass]:not([hidden])").count(), 0);
  await stranger.goto("/check");
  await stranger.locator("[name=file]").setInputFiles(folder.file("report.json"));
  await stranger.getByRole("button", { name: "Check" }).click();
  await stranger.getByText("This service signed the report").waitFor();
  await look("check", stranger);
  await follow("Back");
  await press("Withdraw");
  await see("Share a link");
  assert.equal((await stranger.goto(shared)).status(), 404);

  await press("Rerun the failures");
  await see("Signed report.json");
  assert.equal(await page.locator("tbody tr").count(), await page.locator("tbody .badge.fail").count());
  await follow("Team");
  await fill("name", "Bench 1");
  await press("Add an agent");
  for (const name of ["Devices", "Runs", "Team", "Operator", "Account"]) {
    await follow(name);
    await page.locator(`nav [aria-current=page]:text-is("${name}")`).waitFor();
    await look(name.toLowerCase());
  }
  assert.deepEqual(complaints, []);
});
