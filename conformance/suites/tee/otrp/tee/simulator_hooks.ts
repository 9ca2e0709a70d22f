/** What a vendor's hooks do, done to the reference TEE. */
import { fromUtf8, utf8 } from "../../../../../reference/common/bytes.ts";
import { type AsymmetricKey, parseKeys } from "../../../../../reference/common/crypto/mod.ts";
import { formatUuid, parseUuid, uuidFromName } from "../../../../../reference/common/uuid.ts";
import type { Json } from "../../../../../reference/common/verifier.ts";
import { auditDomain, optionalApis } from "../../../../../reference/gp-otrp-profile/audit.ts";
import { toBytes } from "../../../../../reference/tee/otrp/envelope.ts";
import { packageKeys } from "../../../../../reference/tee/otrp/package.ts";
import { Runtime } from "../../../../../reference/tee/otrp/runtime.ts";
import type { Tee } from "../../../../../reference/tee/otrp/tee.ts";
import type { HookArguments, HookCall, Simulator } from "../../../../engine/mod.ts";
import type { Tamper } from "./shape.ts";

const printed = (report: Json | undefined): Uint8Array | false => report !== undefined && toBytes(report);
const textOf = (bytes?: Uint8Array): string | null => (bytes && fromUtf8(bytes)) ?? null;

function personalise({ args: { kind, value = "" }, input = utf8("") }: HookCall): Uint8Array {
  if (kind !== "keys") return utf8(value);
  const keys = parseKeys(input) as AsymmetricKey[];
  return packageKeys(keys.map((key, index) => ({ key, modes: [index === 0 ? "encrypt" : "verify"] })));
}

export function probeHooks(tee: Tee, tamper: Tamper): NonNullable<Simulator["hooks"]> {
  const runtime = new Runtime(tee);
  const idOf = (uuid: string = ""): string => tee.dialect.appId(parseUuid(uuid) ?? new Uint8Array(16));

  function application({ action, uuid, session = "", value = "", name = "", caller }: HookArguments): Json | undefined {
    const app = idOf(uuid);
    switch (action) {
      case "open": {
        const handle = runtime.open(app);
        return handle && { session: handle };
      }
      case "ping":
        return { alive: runtime.isAlive(session) };
      case "close":
        return runtime.close(session), {};
      case "write":
        return runtime.write(app, utf8(value)) && {};
      case "read": {
        const storage = runtime.read(app);
        return storage && { private: textOf(storage.stored), personal: textOf(storage.data) };
      }
      case "property": {
        const properties = runtime.properties(app, caller && idOf(caller));
        if (properties) tamper.properties?.(properties);
        return properties && { value: properties.get(name) ?? null };
      }
    }
  }

  function audit({ subject, uuid = "" }: HookArguments): Json | undefined {
    if (subject === "tee") return { optionalApis: optionalApis(tee) };
    const domain = auditDomain(tee, uuid);
    const told = domain && { ...domain, ...tamper.audit?.(domain) };
    return told && { ...told, privileges: [...told.privileges] };
  }

  return {
    application: ({ args }) => printed(application(args)),
    personalise,
    ...tee.dialect.name !== "otrp" && {
      audit: ({ args }: HookCall) => printed(audit(args)),
      derive: ({ input }: HookCall) => utf8(formatUuid(uuidFromName(textOf(input) ?? ""))),
    },
  };
}
