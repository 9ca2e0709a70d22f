/** The faults that show only to a running TA or to an auditor. */
import type { Command } from "../../../../../reference/tee/otrp/model.ts";
import type { App, Store } from "../../../../../reference/tee/otrp/store.ts";
import type { Tee } from "../../../../../reference/tee/otrp/tee.ts";
import { type Fault, faultMakers } from "../../../../engine/mod.ts";
import type { ByName } from "../common.ts";
import type { Tamper } from "./shape.ts";

const { waive, tamper } = faultMakers<ByName<Tamper>>();

const keepsSessions = (through: Command): Tamper => ({
  after: ({ store }, command, before) => command === through && (store.sessions = before.sessions),
});

/** Gives each TA what `change` makes of it as it was in `earlier`. */
function changeApps({ domains }: Store, earlier: Store | undefined, change: (was?: App) => Partial<App>): void {
  for (const { apps } of domains) {
    for (const [id, app] of apps) {
      apps.set(id, { ...app, ...change(earlier?.domains.find(({ apps }) => apps.has(id))?.apps.get(id)) });
    }
  }
}

const withApps = (after: Command, change: (was?: App) => Partial<App>): Tamper => ({
  after: ({ store }, command, before) => command === after && changeApps(store, before, change),
});

const beforeDeletion = new WeakMap<Tee, Store>();

export const PROBE_FAULTS: Fault<ByName<Tamper>>[] = [
  waive("no-parent"),
  waive("audit-name"),
  waive("root-flag"),
  tamper("root-maker", "no-parent", "lets its roots create others", {
    audit: ({ root, privileges }) => root && { privileges: [...privileges, "rsdManagement"] },
  }),
  tamper("inherited-privileges", "privileges", "lets a new domain manage domains", {
    audit: ({ root, privileges }) => !root && { privileges: [...privileges, "sdManagement"] },
  }),
  tamper("new-roots", "no-field-root", "makes each new domain a root", { audit: () => ({ root: true }) }),
  tamper("orphans", "direct-child", "gives a new domain no parent", { audit: ({ root }) => !root && { parent: null } }),
  tamper("update-leaves-running", "shutdown", "updates a TA under its sessions", keepsSessions("UpdateTA")),
  tamper("delete-leaves-running", "shutdown", "deletes a TA under its sessions", keepsSessions("DeleteTA")),
  tamper("reset-leaves-running", "reset-storage", "keeps sessions through a reset", keepsSessions("FactoryReset")),
  tamper(
    "reset-keeps-private",
    "reset-storage",
    "keeps private storage through a reset",
    withApps("FactoryReset", (was) => ({ stored: was?.stored })),
  ),
  tamper(
    "reset-drops-personal",
    "reset-storage",
    "erases personalisation data at a reset",
    withApps("FactoryReset", () => ({ data: undefined })),
  ),
  tamper(
    "keeps-old-data",
    "personal-data",
    "ignores the data of an update",
    withApps("UpdateTA", (was) => ({ data: was?.data })),
  ),
  tamper("data-outlives-ta", "delete-data", "hands a deleted TA's data to the next of that id", {
    after(tee, command, before): void {
      if (command === "DeleteTA") beforeDeletion.set(tee, before);
      if (command === "InstallTA") {
        changeApps(tee.store, beforeDeletion.get(tee), (was) => was ? { data: was.data } : {});
      }
    },
  }),
  tamper("no-client-domain", "properties", "does not tell a TA its caller's domain", {
    properties: (properties) => properties.delete("gpd.client.parentSD"),
  }),
];
