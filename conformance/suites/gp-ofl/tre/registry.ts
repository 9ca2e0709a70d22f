/** 10.2 and 10.3: the registry and the pseudonyms. */
import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { uuidVersion } from "../../../../reference/common/uuid.ts";
import { Op } from "../../../../reference/gp-ofl/descriptors.ts";
import type { EntryName } from "../../../../reference/gp-ofl/gate.ts";
import { shortKeyId } from "../../../../reference/gp-ofl/pki.ts";
import { IMMUTABLE_PREFIX, resolve, urnPrefix } from "../../../../reference/gp-ofl/tre/pseudonyms.ts";
import { Extensions } from "../../../../reference/gp-ofl/messages.ts";
import { check } from "./shape.ts";
import type { Setting } from "./steps.ts";

/** Zero stands for a list of identifiers. */
const SIZES: Partial<Record<EntryName, number>> = {
  UUID_FIRMWARE: 16,
  OFL_VERSION: 2,
  SERIAL_NUMBER: 16,
  PART_NUMBER: 16,
  OFL_TYPE_UUID: 16,
  BATCH_NUMBER: 16,
  OFL_STATE: 1,
  ARP_STATE: 1,
  LIST_ISID: 0,
  UUID_FIRMWARE_LIST: 0,
  UUID_CI_GENERATION_LIST: 0,
  UUID_CI_VERIFICATION_LIST: 0,
  OPERATION_TOKEN: 32,
  BIST: 1,
  GROUP_ID_LIST: 0,
  CURR_VERSION: 2,
  FIRMWARE_STATE: 1,
  EPH_PI: 16,
  IMU_PI: 16,
  UUID_OFLA: 16,
};
const URNS = ["urn:assay.example:one", "urn:assay.example:two"];

async function pseudonymFor({ tre }: Setting, urn: string): Promise<Uint8Array> {
  await tre.gate.set("URN_PI", utf8(urn));
  return await tre.read("DET_PI");
}

export const tests = [
  check("registry/entries", "has each entry, of its proper size", "10.3.1/entries", async ({ tre, see }) => {
    await tre.status(await tre.install());
    for (const [name, size] of Object.entries(SIZES)) {
      const length = (await tre.gate.get(name as EntryName))?.length;
      see(size === 0 && length ? length % 16 : length, `the size of ${name}`).toBe(size);
    }
    see((await tre.read("OFL_VERSION"))[0], "the major version").toBe(2);
  }),

  check("registry/named", "names its part and type by URN", "2.3.1.1.1/chip", async ({ tre, see }) => {
    for (const name of ["PART_NUMBER", "OFL_TYPE_UUID"] as const) {
      see(uuidVersion(await tre.read(name)), `the version of ${name}`).toBeOneOf([3, 5]);
    }
  }),

  check("registry/access", "keeps to each entry's access right", "10.1/access", async ({ tre, see }) => {
    await tre.open();
    for (const name of ["PART_NUMBER", "OFL_STATE", "ARP_STATE", "UUID_OFLA"] as const) {
      see(await tre.gate.set(name, await tre.read(name)), `it takes a write to ${name}`).toBe(false);
    }
    see(await tre.gate.get("IDS_CREDENTIALS_PARAMETER"), "the server's credentials, read back").toBe(undefined);
  }),

  check(
    "registry/selection",
    "shows a firmware's entries only while it is selected",
    "10.3.1/selection",
    async ({ tre, see }) => {
      see((await tre.status(await tre.install()))?.version, "the selected firmware's version").toBe("0001");
      await tre.gate.set("UUID_FIRMWARE", tre.name());
      for (const name of ["CURR_VERSION", "GROUP_ID"] as const) {
        see(
          (await tre.gate.get(name))?.length ?? 0,
          `the size of ${name}`,
        ).toBe(0);
      }
    },
  ),

  check(
    "registry/issuers",
    "lists the issuer that it trusts",
    "10.3.1/issuers",
    async ({ tre, see, facts: { issuer } }) => {
      const forms = [issuer.certificate.subjectKeyId?.subarray(0, 16), shortKeyId(issuer.key)].map((id) =>
        id && hex(id)
      );
      for (const name of ["UUID_CI_GENERATION_LIST", "UUID_CI_VERIFICATION_LIST"] as const) {
        see((await tre.list(name)).some((id) => forms.includes(id)), `${name} has it`).toBe(true);
      }
    },
  ),

  check(
    "registry/ids2-extensions",
    "shows the last image's extensions",
    "10.3.1/ids2-extensions",
    async ({ tre, see, random }) => {
      const extensions = [{ oid: "2.999.2", value: random.bytes(20) }];
      const names = await tre.install({}, { extensions });
      const sent = hex(Extensions.encode(extensions));
      see(hex(await tre.read("IDS2_EXT")), "IDS2_EXT").toSatisfy((seen) => seen.startsWith(sent), sent);
      await tre.gate.command(
        "DO_OPERATE",
        (await tre.bind(tre.image(tre.names(names), { update: true, VER_CURR: 1 }))).doOperate,
      );
      see((await tre.gate.get("IDS2_EXT"))?.length ?? 0, "its size once the next load has begun").toBe(0);
      await tre.load(tre.order(names, Op.disable));
    },
  ),

  check(
    "pseudonyms/ephemeral",
    "changes its ephemeral pseudonyms at each reading",
    "10.2/ephemeral",
    async ({ tre, see }) => {
      for (const name of ["SERIAL_NUMBER", "BATCH_NUMBER", "EPH_PI"] as const) {
        const values = [await tre.read(name), await tre.read(name), await tre.read(name)];
        see(new Set(values.map(hex)).size, `the values of ${name} in three readings`).toBe(3);
      }
    },
  ),

  check("pseudonyms/immutable", "keeps IMU_PI", "10.2/immutable", async (context) => {
    const first = await context.tre.read("IMU_PI");
    await pseudonymFor(context, URNS[0]);
    context.see(await context.tre.read("IMU_PI"), "the second reading").toBe(first);
  }),

  check("pseudonyms/deterministic", "has one DET_PI for each URN", "10.2/deterministic", async (context) => {
    const first = await pseudonymFor(context, URNS[0]);
    context.see(await pseudonymFor(context, URNS[1]), "that for another URN").notToBe(first);
    context.see(await pseudonymFor(context, URNS[0]), "that for the first again").toBe(first);
  }),

  check(
    "pseudonyms/construction",
    "makes pseudonyms that its maker can resolve",
    "10.2/construction",
    async (context) => {
      const { tre, see, skip, secret, settings: { partKey, batchKey } } = context;
      if (!partKey || !batchKey) return skip("It needs the settings partKey and batchKey.");
      const [immutable, named, ephemeral] = [
        await tre.read("IMU_PI"),
        await pseudonymFor(context, URNS[0]),
        await tre.read("SERIAL_NUMBER"),
      ]
        .map((value) => resolve(batchKey, value));
      if (immutable) secret(immutable.number);
      see([immutable?.prefix, named?.prefix], "the prefixes of IMU_PI and DET_PI").toBe([
        IMMUTABLE_PREFIX,
        urnPrefix(URNS[0]),
      ]);
      see(
        new Set([immutable, named, ephemeral].map((one) => one && hex(one.number))).size,
        "the serial numbers in three",
      ).toBe(1);
      see(!!resolve(partKey, await tre.read("BATCH_NUMBER")), "BATCH_NUMBER resolves").toBe(true);
    },
  ),
];
