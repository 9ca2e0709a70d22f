/** 2.1, 2.3, 2.4 and 4.18: where domains stand and what they may do, as the TEE tells an auditor. */
import { formatUuid } from "../../../../../reference/common/uuid.ts";
import { API_NAME } from "../../../../../reference/gp-otrp-profile/audit.ts";
import type { Manager } from "../../../../../reference/tee/otrp/manager.ts";
import type { Order } from "../../../../../reference/tee/otrp/model.ts";
import { Checks } from "../../../../../reference/tee/otrp/rules.ts";
import type { Context } from "../../../../engine/mod.ts";
import { entryOf, remove } from "./domains.ts";
import type { Driver, Place } from "./driver.ts";
import { domainUuid } from "./probe.ts";
import { type TeeShape, test } from "./shape.ts";

const MAX_ANCESTORS = 16;

/** Whether the order succeeds. A domain that does not speak OTrP owes no answer of any form, so none is judged. */
async function obeys(tee: Driver, by: Manager, order: Order): Promise<boolean> {
  return !(await tee.send(by.draft(order), { by }, new Checks(tee.dialect))).error;
}

/** Tries to delete the place's domain through each domain above the root. */
async function tryAncestors(
  { tee, probe, inconclusive }: Context<TeeShape>,
  root: string,
  place: Place,
): Promise<void> {
  const by = tee.manager("tam");
  let { parent } = await probe.domain(root);
  // Where a request for no domain at all is served, the agent ignores rSD, and a success would prove nothing.
  const routes = !!parent && !await obeys(tee, by, { command: "GetDeviceState", root: formatUuid(place.uuid) });
  for (let depth = 0; parent; depth++) {
    if (depth === MAX_ANCESTORS) inconclusive(`The hook "audit" gives a root more than ${MAX_ANCESTORS} ancestors.`);
    const ancestor = await probe.domain(parent);
    if (routes && await obeys(tee, by, { command: "GetDeviceState", root: parent })) {
      const deleted = await obeys(tee, by, remove(place)) || !await entryOf(tee, place.domain);
      if (!tee.expect("no-parent", deleted, `whether ${parent} deletes a domain of ${root}`).toBe(false)) return;
    } else if (ancestor.otrp) {
      inconclusive(`${parent}, above a root, takes OTrP requests and not Assay's. Put tam-roots.pem on its whitelist.`);
    }
    parent = ancestor.parent;
  }
}

export const tests = [
  test("audit/domain", "creates a domain as a plain child of a root, with privileges over TAs alone", {
    checks: ["privileges", "no-field-root", "direct-child"],
    hooks: ["audit"],
    async run({ tee, probe }) {
      const { parent, root, privileges } = await probe.domain(domainUuid(await tee.prepare()));
      tee.expect("privileges", privileges.filter((name) => !name.startsWith("ta")), "its other privileges").toBe([]);
      tee.expect("no-field-root", root, "whether it is a root").toBe(false);
      tee.expect("direct-child", !!parent && (await probe.domain(parent)).root, "whether its parent is a root").toBe(
        true,
      );
    },
  }),

  test("audit/roots", "has root domains that create no other, and that none commands from above", {
    checks: ["no-parent"],
    hooks: ["audit"],
    async run(context) {
      const { tee, probe, settings, inconclusive } = context;
      const place = await tee.prepare();
      const own = (await probe.domain(domainUuid(place))).parent ?? inconclusive("A new domain has no parent.");
      for (const root of [own, ...settings.managementRoot ? [settings.managementRoot.toLowerCase()] : []]) {
        const { privileges } = await probe.domain(root);
        tee.expect("no-parent", privileges.includes("rsdManagement"), `whether ${root} may create a root`).toBe(false);
      }
      await tryAncestors(context, own, place);
    },
  }),

  test("audit/optional-apis", "names the profile among its optional APIs", {
    checks: ["audit-name"],
    hooks: ["audit"],
    async run({ tee, probe, notApplicable }) {
      const names = await probe.optionalApis() ?? notApplicable("It has no audit domain of the ASN.1 profile.");
      tee.expect("audit-name", names, "its optional APIs").toSatisfy(
        (all) => all.includes(API_NAME),
        `a list with ${API_NAME}`,
      );
    },
  }),
];
