/** The reference agent: it routes each message to the TEE, and speaks for it when it cannot answer. */
import { fromAnyBase64, fromUtf8 } from "../../common/bytes.ts";
import { type Draft, type Plain, seal, toBytes } from "./envelope.ts";
import type { Refusal, TaInformation } from "./model.ts";
import { Checks } from "./rules.ts";
import type { Tee } from "./tee.ts";

export class Agent {
  /** False where the TEE cannot be reached. */
  connected = true;

  constructor(readonly tee: Tee) {}

  process(request: Uint8Array): Uint8Array {
    const reply = this.decide(request);
    return reply instanceof Uint8Array ? reply : seal(this.tee.dialect, reply);
  }

  /** As `process`, but a signed response is given before it is sealed. */
  decide(request: Uint8Array): Draft | Uint8Array {
    if (!this.connected) return this.#error("silent");
    const reply = this.tee.decide(request);
    if (!reply) return this.#error("invalid");
    if ("name" in reply) return this.#inform(reply);
    // In OTrP these codes are the agent's, and go unsigned.
    const { rid = "", tid = "", version: ver } = reply.head;
    const errcode = reply.content?.reason ?? reply.head.reason;
    return errcode?.startsWith("ERR_AGENT_") ? toBytes({ OTrPAgentError: { ver, rid, tid, errcode } }) : reply;
  }

  #error(refusal: Refusal): Uint8Array {
    return toBytes({ status: { result: "fail", "error-code": this.tee.dialect.codes[refusal][0] } });
  }

  #inform({ name, body }: Plain): Uint8Array {
    const { dialect, store, checks, options } = this.tee;
    const query = name === dialect.information.names[0] && dialect.information.readRequest(body, new Checks(dialect));
    if (!query) return this.#error("invalid");
    const { app, provider } = query;
    const version = this.tee.versionFor(query.version);
    const isProvider = (id: string): boolean =>
      id === provider || (dialect.name !== "otrp" && fromUtf8(fromAnyBase64(id) ?? Uint8Array.of(0)) === provider);
    const domain = store.domains.find(({ apps, provider }) =>
      apps.has(app) && (isProvider(provider) || checks.waived("information-provider"))
    );
    const builtIn = checks.waived("foreign-ta") ? options.builtIn?.find((one) => one.app === app) : undefined;
    const installed = domain?.apps.get(app);
    const refusal = (query.version ?? version) !== version
      ? "version"
      : !(installed ?? builtIn) || checks.waived("ta-information")
      ? "noTa"
      : undefined;
    const found: Partial<TaInformation> = refusal ? { error: dialect.codes[refusal][0] } : {
      version: (installed ?? builtIn)?.version,
      signer: installed?.signer?.bytes,
      domain: domain?.id,
      owner: domain?.owner,
      ownerChain: domain?.ownerChain,
    };
    return toBytes(dialect.information.response({ app, provider, ...found }, version, domain && store.aikOf(domain)));
  }
}
