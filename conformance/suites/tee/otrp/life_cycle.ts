import { utf8 } from "../../../../reference/common/bytes.ts";
import { parseUuid } from "../../../../reference/common/uuid.ts";
import type { DeviceState, Dialect, Order } from "../../../../reference/tee/otrp/model.ts";
import { packageKeys, packageTa } from "../../../../reference/tee/otrp/package.ts";
import { PRESERVED_PROPERTY } from "../../../../reference/tee/otrp/store.ts";
import type { TestPki } from "../../../../reference/tee/pki.ts";
import { MANAGEMENT_ROOT } from "./common.ts";

/** The simulated TAM's policy: it takes a domain and a TA through their whole life, and may then reset the TEE. */
export function lifeCycle(
  dialect: Dialect,
  pki: TestPki,
  managing: boolean,
): (state: DeviceState, owner: string) => Order[] {
  return ({ tee: { domains = [] } }, owner) => {
    const provider = dialect.providerId("assay.invalid");
    const domain = dialect.domainId(owner, provider, "sd.assay.invalid", {});
    const app = dialect.appId(parseUuid("a55a7000-0000-4000-8000-0000000000aa")!);
    const [first, second] = [pki.identity("provider"), pki.identity("successor")];
    const ta = (appVersion: string): Partial<Order> => (
      { provider, domain, app, appVersion, binary: packageTa(app, appVersion, utf8("code"), first.key) }
    );
    const keys = [{ modes: ["encrypt"], key: first.key }, { modes: ["verify"], key: second.key }];
    const domainData = dialect.name === "otrp" ? undefined : packageKeys(keys);
    const remove: Order = { command: "DeleteSD", domain, cascade: true };
    const management: Order[] = [
      { command: "GetDeviceState", root: MANAGEMENT_ROOT },
      { command: "StoreTEEProperty", property: PRESERVED_PROPERTY, preserved: { apps: [app], domains: [domain] } },
      { command: "FactoryReset" },
    ];
    return [
      ...domains.some(({ id }) => id === domain) ? [remove] : [],
      { command: "CreateSD", provider, domain, signer: first.certificate.bytes, domainData },
      { command: "UpdateSD", provider, domain, changes: { addSigners: [second.certificate.bytes] } },
      { command: "InstallTA", ...ta("1") },
      { command: "UpdateTA", ...ta("2") },
      { command: "DeleteTA", domain, app },
      remove,
      ...managing ? management : [],
    ];
  };
}
