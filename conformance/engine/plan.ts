/** Certification plans: which devices are tested with which suites, and who does it. */
import { dirname, isAbsolute, join, resolve } from "node:path";
import { z } from "zod";
import { hex, utf8 } from "../../reference/common/bytes.ts";
import { sha256 } from "../../reference/common/crypto/hash.ts";
import { InputError, messageOf } from "../../reference/common/errors.ts";
import type { DeviceIdentity, Report } from "../../reports/model.ts";
import type { Device } from "./device.ts";
import { readFile } from "./files.ts";
import { checkNames, DEVICE_KEYS, overlay, type Profile, readProfile, settingsOf } from "./profile.ts";
import { mainUri } from "./rig.ts";
import { loadFiles } from "./settings.ts";
import { isSimulated } from "./simulation.ts";
import type { Suite } from "./suite.ts";
import { conform, errorAt, formatVersion, readToml } from "./toml.ts";

const PLAN_VERSION = 1;
const MAX_PLAN_DEVICES = 256;
const MAX_FIRMWARE_BYTES = 1024 * 1024 * 1024;

/** One suite on one device. */
export interface Job {
  suite: Suite;
  profile: Profile & { name: string };
  destructive: boolean;
  features: string[];
  described: Pick<DeviceIdentity, "product" | "firmware">;
}

export interface Plan {
  lab: Report["lab"];
  jobs: Job[];
  /** Changes with anything that bears on the results, and not with where a device is plugged in. */
  digest: string;
}

const text = z.string().optional();

const schema = z.strictObject({
  version: formatVersion(PLAN_VERSION),
  lab: z.strictObject({ name: text, operator: text, reference: text }).optional(),
  device: z.array(z.strictObject({
    ...DEVICE_KEYS,
    name: z.string().trim().min(1),
    profile: text,
    suites: z.union([z.array(z.string()), z.string().transform((name) => [name])]).optional(),
    features: z.array(z.string()).default([]),
    destructive: z.boolean().default(false),
    product: text,
    firmware: text,
    firmwareFile: text,
    firmwareSha256: z.string().trim().toLowerCase().regex(/^(sha256:)?[\da-f]{64}$/, "give 64 hexadecimal digits")
      .optional(),
  })).min(1).max(MAX_PLAN_DEVICES),
});

/** Checks all that can be checked without a device, so that no slip shows only hours in. */
export async function readPlan(path: string, loadSuite: (name: string) => Promise<Suite>): Promise<Plan> {
  const { value, source } = readToml(path, "The plan");
  const { lab, device: entries } = conform(schema, value, source);
  const beside = (file: string): string => isAbsolute(file) ? file : join(dirname(path), file);
  const jobs: Job[] = [];
  for (const [index, entry] of entries.entries()) {
    const { profile: file, suites, features, destructive, product, firmware, firmwareFile, firmwareSha256, ...own } =
      entry;
    const wrong = (key: string, message: string): InputError => errorAt(source, ["device", index, key], message);
    const stored = file === undefined
      ? { folder: dirname(resolve(path)), source: { ...source, within: ["device", index] } }
      : readProfile(beside(file));
    const stated = firmwareSha256?.replace("sha256:", "");
    const digest = firmwareFile === undefined
      ? stated
      : hex(sha256(readFile(beside(firmwareFile), "The firmware", MAX_FIRMWARE_BYTES)));
    if (stated && stated !== digest) throw wrong("firmwareSha256", `${firmwareFile} has the SHA-256 ${digest}.`);
    const names = suites ?? ("suite" in stored && stored.suite ? [stored.suite] : []);
    if (names.length === 0) throw wrong("name", `say what to run on ${own.name}, with suites = ["…"].`);
    for (const name of names) {
      const suite = await loadSuite(name).catch((error) =>
        Promise.reject(error instanceof InputError ? wrong("suites", error.message) : error)
      );
      const settings = loadFiles(suite, (own as Device).settings ?? {}, dirname(resolve(path)));
      const profile = { ...overlay(stored, { ...own, settings }), name: own.name };
      checkNames(suite, profile);
      if (!isSimulated(profile.target ?? profile.listen)) {
        settingsOf(suite, profile);
        try {
          mainUri(suite, profile);
        } catch (error) {
          throw wrong(profile.listen === undefined ? "target" : "listen", messageOf(error));
        }
      }
      const clash = jobs.find((job) =>
        job.profile.name === own.name ? job.suite === suite : sharesLink(job.profile, profile)
      );
      if (clash?.profile.name === own.name) throw wrong("name", `${own.name} has ${name} twice.`);
      if (clash) {
        throw wrong(
          "name",
          `${own.name} and ${clash.profile.name} share a link; give them one name to run them in turn.`,
        );
      }
      const described = {
        product,
        ...((firmware ?? digest) !== undefined && { firmware: { version: firmware, sha256: digest } }),
      };
      jobs.push({ suite, profile, destructive, features, described });
    }
  }
  return { lab, jobs, digest: digestOf(jobs) };
}

function sharesLink(a: Profile, b: Profile): boolean {
  const [one, other] = [a, b].map(({ target, listen }) => (target ?? listen)!.replace(/^(serial:[^?]*).*/, "$1"));
  return one === other && !/^(sim|exec|exec-pty|pty):|:0(\/|$)/.test(one);
}

/** Settings are left out, because they may hold secrets that a digest would let anyone guess at. The runs list them. */
function digestOf(jobs: Job[]): string {
  const parts = jobs.map((
    { suite, profile, destructive, features, described },
  ) => [suite.name, profile.name, profile.edition, destructive, features, described]);
  return hex(sha256(utf8(JSON.stringify(parts))));
}
