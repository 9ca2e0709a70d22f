/** Manifests and their ids (6.23 to 6.36, 6.40, 6.41, 6.44). Their content is the vendor's, and opaque here. */
import { layout, NONCE_BYTES, Update } from "../../../../reference/cerberus-challenge/messages.ts";
import { u32 } from "../../../../reference/common/layout.ts";
import { type ImageKind, manifestId } from "../../../../reference/cerberus-challenge/manifest.ts";
import { MESSAGE_HEADER } from "../../../../reference/cerberus-challenge/header.ts";
import { BASELINE } from "../../../../reference/mctp/packet.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import type { Context, Test } from "../../../engine/mod.ts";
import { attachComponent, dropStale, playComponent } from "./components.ts";
import type { Driver } from "./driver.ts";
import { type Applies, needs, type RotShape, test } from "./shape.ts";

type Kind = "pfm" | "cfm" | "pcd";

const SECTIONS = { pfm: "6.26", cfm: "6.30", pcd: "6.35" } as const;
const OLDER = { pfm: "olderPfm", cfm: "olderCfm", pcd: "olderPcd" } as const;
/** A manifest can be activated only once, so these are checked with the one that the update test installs. */
const ALSO_COVERED = {
  pfm: ["cerberus-challenge/6.24/end", "cerberus-challenge/6.27/immediate"],
  cfm: ["cerberus-challenge/6.32/end", "cerberus-challenge/6.30/reboot"],
  pcd: [],
} as const;
/** The valid flag and the version id. */
const BEFORE_LIST = 5;
const VERSION_ID = layout({ id: u32 });

const usesManifests: Applies = ({ facts: { features } }) =>
  features.includes("pfm") || features.includes("platform") || "The device advertises no manifest.";

export function manifestsOf({ facts: { features } }: Driver): Kind[] {
  return (["pfm", "cfm", "pcd"] as const).filter((kind) => features.includes(kind === "pfm" ? "pfm" : "platform"));
}

/** The id of the manifest in a region, or -1 where there is none. */
export async function idIn(rot: Driver, kind: Kind, region: number = 0): Promise<number> {
  const { valid, id } = await rot.call(`${kind}Id`, { port: rot.port, region, identifier: undefined });
  return valid === 1 && id.length >= u32.size ? u32.read(id, "little") : -1;
}

/** Sends a manifest or an image, and after each step waits for the device to have digested it. */
export async function upload(
  rot: Driver,
  kind: ImageKind,
  bytes: Uint8Array,
  seen?: (got: number | undefined, due: number) => void,
): Promise<boolean> {
  const remaining = async (): Promise<number | undefined> =>
    (await rot.ask("extendedUpdateStatus", { update: Update[kind], port: rot.port })).value?.remaining;
  return await rot.upload(kind, bytes, async (due) => {
    const got = await rot.until(remaining, (got) => got === due || got === undefined);
    seen?.(got, due);
  });
}

/** Whether the manifest's id shows in either region after it is sent and activated. `hoped` allows it more time. */
export async function install(
  rot: Driver,
  kind: Kind,
  bytes: Uint8Array,
  hoped: boolean,
  when?: "on reboot",
): Promise<boolean> {
  if (await upload(rot, kind, bytes)) await rot.activate(kind, when);
  const id = manifestId(bytes);
  const shows = async (): Promise<boolean> =>
    await idIn(rot, kind) === id || (kind !== "pcd" && await idIn(rot, kind, 1) === id);
  return await rot.until(shows, Boolean, hoped ? undefined : rot.timeout);
}

/** The profile's two manifests, and the id of the active one. */
async function manifests(
  { rot, settings, skip, inconclusive }: Context<RotShape>,
  kind: Kind,
): Promise<{ older: Uint8Array; newer: Uint8Array; active: number }> {
  const [older, newer] = [OLDER[kind], kind].map((name) => settings[name] ?? skip(`The profile gives no ${name}.`));
  const active = await idIn(rot, kind);
  if (!(Math.max(active, manifestId(older) ?? Infinity) < (manifestId(newer) ?? -1))) {
    inconclusive(`The id of ${kind} must be above those of ${OLDER[kind]} and of the active one, which is ${active}.`);
  }
  return { older, newer, active };
}

/** Agrees on a size that the first message fills, so that only an empty one can show the end. */
async function expectEndOfList({ rot, expect, defer }: Context<RotShape>, kind: "pfm" | "cfm"): Promise<void> {
  const read = async (offset: number): Promise<Uint8Array | undefined> =>
    (await rot.ask(`${kind}Supported`, { port: rot.port, region: 0, offset })).value?.list;
  const length = (await read(0))?.length ?? 0;
  const size = MESSAGE_HEADER + BEFORE_LIST + length;
  // No message size below the baseline can be agreed, and a list that goes on has not ended.
  if (size < BASELINE) return;
  defer(() => rot.negotiate());
  await rot.negotiate(undefined, size);
  const rest = await read(length);
  if (!rest?.length) expect(ALSO_COVERED[kind][0], rest, "the list from its end on").toBe(new Uint8Array(0));
}

function updateTest(kind: Kind): Test<RotShape> {
  const rule = <Name extends string>(name: Name) => `cerberus-challenge/${SECTIONS[kind]}/${name}` as const;
  return test(`manifests/${kind}-update`, `takes only a genuine, newer ${kind.toUpperCase()}`, {
    covers: [rule("accepted"), rule("signature"), rule("forward-only"), ...ALSO_COVERED[kind]],
    hooks: kind === "cfm" ? ["reset"] : [],
    applies: needs(kind === "pfm" ? "pfm" : "platform"),
    destructive: true,
    async run(context): Promise<void> {
      const { rot, expect, edition } = context;
      const { older, newer } = await manifests(context, kind);
      const taken = async (bytes: Uint8Array, hoped: boolean): Promise<boolean> => {
        // The open firmware switches to a new PCD only when it restarts.
        if (kind !== "pcd" || edition === "v1.00") {
          return await install(rot, kind, bytes, hoped, kind === "cfm" && hoped ? "on reboot" : undefined);
        }
        await install(rot, kind, bytes, false);
        await rot.restart();
        return await idIn(rot, kind) === manifestId(bytes);
      };
      // A signature field may end in padding, so the damage is to the last byte of the content.
      const damaged = flip(newer, newer.length - (newer[8] | newer[9] << 8) - 1);
      if (!expect(rule("signature"), await taken(damaged, false), "whether a damaged one is taken").toBe(false)) return;
      if (!expect(rule("accepted"), await taken(newer, true), "whether the genuine one is taken").toBe(true)) return;
      if (kind !== "pcd") {
        if (kind === "cfm") await rot.restart();
        const active = await rot.until(() => idIn(rot, kind), (id) => id === manifestId(newer));
        if (!expect(ALSO_COVERED[kind][1], active, "the active id").toBe(manifestId(newer)!)) return;
        await expectEndOfList(context, kind);
      }
      expect(rule("forward-only"), await taken(older, false), "whether an older one is then taken").toBe(false);
    },
  });
}

export const tests: Test<RotShape>[] = [
  test("manifests/pfm-ids", "names its PFM and the firmware that it allows", {
    covers: ["cerberus-challenge/6.23/id", "cerberus-challenge/6.24/supported"],
    applies: needs("pfm"),
    async run({ rot, notApplicable }): Promise<void> {
      const { port } = rot;
      if (!(await rot.ask("pfmId", { port, region: 0, identifier: undefined })).served) {
        notApplicable("Get PFM Id is not served.");
      }
      for (const region of [0, 1]) {
        for (const identifier of [0, 1]) await rot.ask("pfmId", { port, region, identifier });
        await rot.ask("pfmSupported", { port, region, offset: 0 });
      }
    },
  }),
  test("manifests/master", "serves the master's queries about its CFM and PCD", {
    covers: [
      "cerberus-challenge/6.3/master",
      "cerberus-challenge/6.28/id",
      "cerberus-challenge/6.32/supported",
      "cerberus-challenge/6.33/id",
    ],
    applies: needs("platform"),
    async run({ rot, expect }): Promise<void> {
      for (const name of ["cfmId", "cfmSupported", "pcdId"] as const) {
        for (const identifier of [undefined, 1]) {
          const { served } = await rot.ask(name, { region: 0, identifier, offset: 0 });
          expect("cerberus-challenge/6.3/master", served, `whether ${name} is served`).toBe(true);
        }
      }
    },
  }),
  test("manifests/status", "gives the status of its last update, and keeps it", {
    covers: [
      "cerberus-challenge/6.3/update-status",
      "cerberus-challenge/6.40/layout",
      "cerberus-challenge/6.40/stable",
      "cerberus-challenge/6.41/layout",
    ],
    applies: usesManifests,
    async run({ rot, expect, facts }): Promise<void> {
      const request = { update: facts.features.includes("platform") ? Update.cfm : Update.pfm, port: rot.port };
      const statuses: number[] = [];
      for (const name of ["updateStatus", "extendedUpdateStatus", "updateStatus"] as const) {
        const { value } = await rot.ask(name, request);
        if (!expect("cerberus-challenge/6.3/update-status", !!value, `whether ${name} is served`).toBe(true)) return;
        statuses.push(value!.status);
      }
      expect("cerberus-challenge/6.40/stable", statuses[2], "the status, asked again").toBe(statuses[0]);
    },
  }),
  test("manifests/configuration-ids", "signs the ids of its manifests", {
    covers: [
      "cerberus-challenge/6.3/configuration-ids",
      "cerberus-challenge/6.44/layout",
      "cerberus-challenge/6.44/signature",
      "cerberus-challenge/6.44/ids",
    ],
    applies: usesManifests,
    async run({ rot, expect, entropy, edition, notApplicable }): Promise<void> {
      await rot.certificates();
      const { served, value } = await rot.ask("configurationIds", { nonce: entropy.bytes(NONCE_BYTES) });
      if (!served && edition !== "v1.00") notApplicable("The device does not serve Get Configuration Ids.");
      expect("cerberus-challenge/6.3/configuration-ids", served, "whether it is served").toBe(true);
      if (!value) return;
      const ids = VERSION_ID.decodeAll(value.idsAndSignature).map(({ id }) => id);
      const listed = { pfm: ids.splice(0, value.pfms), cfm: ids.splice(0, value.cfms), pcd: ids.slice(0, 1) };
      for (const kind of manifestsOf(rot)) {
        const { value: own } = await rot.ask(`${kind}Id`, { port: rot.port, region: 0, identifier: undefined });
        const active = own?.valid === 1 ? VERSION_ID.decode(own.id)?.id : undefined;
        if (active === undefined) continue;
        expect("cerberus-challenge/6.44/ids", active, `the active ${kind.toUpperCase()}'s id`).toBeOneOf(listed[kind]);
      }
    },
  }),
  test("manifests/reboot", "counts a PFM in, and holds it for the reboot that it was told to wait for", {
    covers: [
      "cerberus-challenge/6.41/remaining",
      "cerberus-challenge/6.27/reboot-only",
      "cerberus-challenge/6.26/reboot",
    ],
    applies: needs("pfm"),
    destructive: true,
    hooks: ["reset"],
    async run(context): Promise<void> {
      const { rot, expect, inconclusive } = context;
      const { older, active } = await manifests(context, "pfm");
      const id = manifestId(older)!;
      if (id <= active) inconclusive(`The id of olderPfm must be above that of the active one, which is ${active}.`);
      const sent = await upload(
        rot,
        "pfm",
        older,
        (got, due) => expect("cerberus-challenge/6.41/remaining", got, "the bytes remaining").toBe(due),
      );
      if (!sent || !await rot.activate("pfm", "on reboot")) inconclusive("olderPfm is not accepted.");
      await rot.activate("pfm");
      const early = await rot.until(() => idIn(rot, "pfm"), (seen) => seen === id, rot.timeout);
      expect("cerberus-challenge/6.27/reboot-only", early, "the active id before the reboot").notToBe(id);
      await rot.restart();
      expect(
        "cerberus-challenge/6.26/reboot",
        await rot.until(() => idIn(rot, "pfm"), (seen) => seen === id),
        "the active id",
      ).toBe(id);
    },
  }),
  test("manifests/attests", "attests its components when a CFM is activated", {
    covers: ["cerberus-challenge/6.31/attest", "cerberus-challenge/6.31/immediate"],
    applies: needs("platform"),
    destructive: true,
    links: ["component"],
    async run(context): Promise<void> {
      const { rot, expect, inconclusive } = context;
      const { older, active } = await manifests(context, "cfm");
      if (manifestId(older)! <= active) {
        inconclusive(`The id of olderCfm must be above that of the active one, which is ${active}.`);
      }
      await attachComponent(context);
      await dropStale(context);
      if (!await upload(rot, "cfm", older) || !await rot.activate("cfm")) inconclusive("olderCfm is not accepted.");
      const attested = (await playComponent(context)).some((name) => name === "getDigests" || name === "challenge");
      expect("cerberus-challenge/6.31/attest", attested, "whether the component is attested").toBe(true);
      const id = manifestId(older)!;
      const now = await rot.until(() => idIn(rot, "cfm"), (seen) => seen === id);
      expect("cerberus-challenge/6.31/immediate", now, "the active id").toBe(id);
    },
  }),
  updateTest("pfm"),
  updateTest("cfm"),
  updateTest("pcd"),
];
