/** The reference TEE as a client application and a running TA see it: sessions, storage and properties. */
import { fromAnyBase64 } from "../../common/bytes.ts";
import { formatUuid } from "../../common/uuid.ts";
import type { App, Domain } from "./store.ts";
import type { Tee } from "./tee.ts";

const MAX_SESSIONS = 256;

/** Each method that takes a TA's id gives undefined where that is not installed. */
export class Runtime {
  #opened = 0;

  constructor(private readonly tee: Tee) {}

  /** The handle of a new session, which lasts until it is closed or its TA is shut down. */
  open(id: string): string | undefined {
    const { sessions } = this.tee.store;
    if (!this.#domainOf(id) || sessions.size >= MAX_SESSIONS) return undefined;
    const handle = String(++this.#opened);
    sessions.set(handle, id);
    return handle;
  }

  isAlive(handle: string): boolean {
    return this.tee.store.sessions.has(handle);
  }

  close(handle: string): void {
    this.tee.store.sessions.delete(handle);
  }

  /** The TA's private storage and its personalisation data. */
  read(id: string): Pick<App, "stored" | "data"> | undefined {
    return this.#domainOf(id)?.apps.get(id);
  }

  /** Replaces what is in the TA's private storage. */
  write(id: string, stored: Uint8Array): true | undefined {
    const apps = this.#domainOf(id)?.apps;
    return apps && !!apps.set(id, { ...apps.get(id)!, stored }) || undefined;
  }

  /** The properties of the profile's Annex C that the TA can read, when the TA `caller` has called it. */
  properties(id: string, caller?: string): Map<string, string> | undefined {
    const [own, calling] = [id, caller ?? ""].map((app) => this.#domainOf(app));
    if (!own) return undefined;
    const uuidOf = (domain: Domain): string => formatUuid(fromAnyBase64(domain.id)!);
    const [major, minor] = this.tee.versionFor("GPD.TEE.255").match(/\d+/g)!.map(Number);
    const properties = new Map([
      ["gpd.ta.parentSD", uuidOf(own)],
      ["gpd.tee.tmf.otrp.version", String(major << 24 | minor << 16)],
    ]);
    if (calling) properties.set("gpd.client.parentSD", uuidOf(calling));
    if (this.tee.checks.waived("root-flag")) properties.set("gpd.sd.isRootSD", String(own.root));
    return properties;
  }

  #domainOf(id: string): Domain | undefined {
    return this.tee.store.domains.find(({ apps }) => apps.has(id));
  }
}
