/** Lets the reference servers take an EPID device, through the vendor's hooks. */
import { equal, flip, hex } from "../../../../reference/common/bytes.ts";
import { type EpidGroup, type EpidVerifier, groupOf, signedData } from "../../../../reference/fdo/epid.ts";
import { MESSAGES } from "../../../../reference/fdo/messages.ts";
import type { Envelope } from "../../../../reference/fdo/wire.ts";
import type { FdoSession } from "../common/shape.ts";

export const EPID_HOOKS = {
  "epid-group":
    "For an EPID device: prints the binary eB of the group $ASSAY_GROUP (hex), of type $ASSAY_TYPE (EPID10 or EPID11).",
  "epid-verify":
    "For an EPID device: ends with status 0 if $ASSAY_SIGNATURE (hex) is a signature of $ASSAY_FILE by a member of that group.",
};

/** The servers answer at once, so the hooks are asked before a request is handed to them. */
export class HookedVerifier implements EpidVerifier {
  #group?: EpidGroup;
  #eB?: Uint8Array;
  #verified?: Uint8Array;

  constructor(private readonly session: FdoSession) {}

  async prepare({ type, body }: Envelope): Promise<void> {
    const { hook, tryHook, inconclusive } = this.session;
    if (type === 30 || type === 60) {
      const hello = MESSAGES[type].schema.parse(body);
      this.#group = hello && groupOf(hello.sigInfo);
      this.#eB = this.#group && await hook("epid-group", argumentsOf(this.#group));
    }
    const token = this.#group && (type === 32 || type === 64) && MESSAGES[type].schema.parse(body);
    if (!token) return;
    const data = signedData(this.#group!, token);
    const args = { ...argumentsOf(this.#group!), signature: hex(token.signature) };
    const { ok } = await tryHook("epid-verify", args, data);
    if (ok && (await tryHook("epid-verify", args, flip(data))).ok) {
      inconclusive('The hook "epid-verify" takes the same signature for other data, so it proves nothing.');
    }
    this.#verified = ok ? data : undefined;
  }

  eB(): Uint8Array | undefined {
    return this.#eB;
  }

  verifies(_: EpidGroup, data: Uint8Array): boolean {
    return !!this.#verified && equal(this.#verified, data);
  }
}

function argumentsOf({ type, id }: EpidGroup): Record<string, string> {
  return { type, group: hex(id) };
}
