/** The vendor's hooks that show what no message does: a running TA, and a domain's standing. */
import { z } from "zod";
import { fromAnyBase64 } from "../../../../../reference/common/bytes.ts";
import { formatUuid } from "../../../../../reference/common/uuid.ts";
import type { DomainAudit } from "../../../../../reference/gp-otrp-profile/audit.ts";
import { PRIVILEGES } from "../../../../../reference/tee/otrp/model.ts";
import { type HookArguments, hookReport, type Session } from "../../../../engine/mod.ts";
import type { Place } from "./driver.ts";
import type { TeeShape } from "./shape.ts";

const Opened = z.object({ session: z.string() });
const Pinged = z.object({ alive: z.boolean() });
const Storage = z.object({ private: z.string().nullable(), personal: z.string().nullable() });
const Property = z.object({ value: z.string().nullable() });
const Domain = z.object({
  parent: z.guid().toLowerCase().nullable(),
  root: z.boolean(),
  otrp: z.boolean(),
  privileges: z.array(z.enum(PRIVILEGES)),
});
const Apis = z.object({ optionalApis: z.array(z.string()).nullable() });

export function domainUuid({ domain }: Place): string {
  return formatUuid(fromAnyBase64(domain)!);
}

/** Every answer is printed, so that a hook that fails is never taken for a dead session or an empty store. */
export class Probe {
  constructor(private readonly session: Session<TeeShape>) {}

  /** Opens a session with the TA, and gives a function that says whether it still lives. */
  async open(place: Place): Promise<() => Promise<boolean>> {
    const { tryHook, defer, inconclusive } = this.session;
    const { session } = await this.#ask(Opened, place, { action: "open" });
    defer(() => tryHook("application", { uuid: formatUuid(place.uuid), action: "close", session }));
    const isAlive = async (): Promise<boolean> => (await this.#ask(Pinged, place, { action: "ping", session })).alive;
    if (!await isAlive()) inconclusive('A session that the hook "application" has just opened is dead.');
    return isAlive;
  }

  async write(place: Place, value: string): Promise<void> {
    await this.session.hook("application", { uuid: formatUuid(place.uuid), action: "write", value });
  }

  read(place: Place): Promise<z.infer<typeof Storage>> {
    return this.#ask(Storage, place, { action: "read" });
  }

  async property(place: Place, name: string, caller?: Place): Promise<string | null> {
    const args = { action: "property", name, ...caller && { caller: formatUuid(caller.uuid) } };
    return (await this.#ask(Property, place, args)).value;
  }

  /** Personalisation data, in the TEE's form, in which a TA finds this text. */
  personalData(value: string): Promise<Uint8Array> {
    return this.session.hook("personalise", { kind: "text", value });
  }

  domain(uuid: string): Promise<DomainAudit> {
    return hookReport(this.session, "audit", Domain, { subject: "domain", uuid });
  }

  async optionalApis(): Promise<string[] | null> {
    return (await hookReport(this.session, "audit", Apis, { subject: "tee" })).optionalApis;
  }

  #ask<T>(form: z.ZodType<T>, { uuid }: Place, args: HookArguments): Promise<T> {
    return hookReport(this.session, "application", form, { uuid: formatUuid(uuid), ...args });
  }
}
