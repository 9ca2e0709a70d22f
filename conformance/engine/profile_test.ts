import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { InputError } from "../../reference/common/errors.ts";
import { tempFolder } from "../test_support.ts";
import { readKnownFailures } from "./known.ts";
import { readPlan } from "./plan.ts";
import { checkNames, readProfile, settingsOf, writeProfile } from "./profile.ts";
import { safe } from "./test_support.ts";

const READERS = {
  profile(path) {
    const profile = readProfile(path);
    checkNames(safe, profile);
    return [profile.name, profile.target, settingsOf(safe, profile)];
  },
  known: (path) => readKnownFailures(path, [safe]),
  plan: async (path) => {
    const { lab, jobs } = await readPlan(
      path,
      (name) => name === safe.name ? Promise.resolve(safe) : Promise.reject(new InputError("No such suite.")),
    );
    return [lab, jobs.map(({ profile, described }) => [profile.name, profile.target, described])];
  },
};

async function read(kind, content) {
  using folder = tempFolder();
  return await READERS[kind](folder.file("f.toml", content));
}

/** Files of format version 1, which every later release must read. */
const SAMPLES = {
  profile: 'version = 1\nname = "Tresor für Zoë"\ntarget = "tcp://127.0.0.1:1"\n\n[settings]\naddends = 3\n',
  known: 'version = 1\n[[failure]]\ntest = "toy.safe/sums/add"\nreason = "Überlauf"\n',
  plan:
    'version = 1\n[lab]\nname = "Prüflabor"\n[[device]]\nname = "A"\nfirmware = "1.0"\nsuites = ["toy.safe"]\ntarget = "sim:"\n',
};

for (const [kind, text] of Object.entries(SAMPLES)) {
  Deno.test(`a ${kind} reads alike however it was saved`, async () => {
    const clean = await read(kind, text);
    const wide = Buffer.from(`\ufeff${text}`, "utf16le");
    const forms = [
      `\ufeff${text}`,
      text.replaceAll("\n", "\r\n"),
      text.replaceAll("\n", "\r"),
      wide,
      Buffer.from(wide).swap16(),
      wide.subarray(2),
    ];
    for (const form of forms) assert.deepEqual(await read(kind, form), clean);
    await assert.rejects(read(kind, Buffer.from(text, "latin1")), /line \d: this is not UTF-8/);
    await read(kind, Buffer.from(`# für\n${text.replace(/[üëÜ]/g, "u")}`, "latin1"));
  });

  Deno.test(`a ${kind} of a later version is refused as such`, async () => {
    await assert.rejects(
      read(kind, text.replace("version = 1", "version = 2\nnovelty = 1")),
      /line 1: version.*later Assay/,
    );
  });
}

Deno.test("a slip names its line and the nearest valid key", async () => {
  const slips = [
    ["profile", "target =", "targte =", /line 3: there is no key "targte".*nearest valid one is "target"/],
    ["profile", "addends", "add_ends", /line 6: .*"addends"/],
    ["profile", "= 3", '= "three"', /line 6: settings.addends is wrong: expected number/],
    ["profile", '"tcp://127.0.0.1:1"', "“tcp”", /line 3: .*typographic quotes/],
    ["profile", "[settings]\naddends = 3", '[hooks]\nrest = "x"', /line 6: .*"reset"/],
    ["known", "sums/add", "sums/ad", /line 3: there is no test .*"toy.safe\/sums\/add"/],
    ["known", "reason", "reson", /line 4: .*"reason"/],
    ["plan", 'target = "sim:"', 'target = "sim:"\n[[device]]\nname = "B"\nfirmwar = "2"', /line 11: .*"firmware"/],
    ["plan", 'target = "sim:"', 'target = "sim:"\nedition = "v3"', /line 9: toy.safe has no edition "v3"/],
    ["plan", "toy.safe", "toy.sofa", /line 7: No such suite/],
  ];
  for (const [kind, right, wrong, message] of slips) {
    await assert.rejects(read(kind, SAMPLES[kind].replace(right, wrong)), message);
  }
});

Deno.test("a written profile reads back, whatever a device calls itself", async () => {
  const name = 'x"\n[hooks]\nreset = "rm -r ~" \u001b # \\';
  const text = writeProfile(safe, { name, target: "sim:", settings: { pin: "a\nb\n" } });
  assert.deepEqual(await read("profile", text), [name, "sim:", { pin: "a\nb\n", addends: 2 }]);
  assert.match(text, /^# addends = 2$/m);
});

Deno.test("a plan refuses two devices on one link, and a firmware file with another digest", async () => {
  const device = (name) => `[[device]]\nname = "${name}"\nsuites = ["toy.safe"]\ntarget = "tcp://127.0.0.1:9"\n`;
  await assert.rejects(read("plan", device("A") + device("B")), /share a link/);
  await assert.rejects(
    read("plan", `${device("A")}firmwareFile = "f.toml"\nfirmwareSha256 = "${"0".repeat(64)}"`),
    /has the SHA-256/,
  );
});
