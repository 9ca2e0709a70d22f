/** The reference TAM of either dialect: it attests a TEE, then gives it the commands that a policy chooses. */
import type { Environment } from "../../common/endpoint.ts";
import { type Certificate, type Crl, sameName } from "../../common/x509/mod.ts";
import type { TamEndpoint } from "../http.ts";
import { Outstanding } from "../outstanding.ts";
import { type Draft, errorOf, open, type Opened, seal } from "./envelope.ts";
import { Manager, type ManagerOptions } from "./manager.ts";
import type { DeviceState, Dialect, Order } from "./model.ts";
import { type Check, checkOf, Checks } from "./rules.ts";

export interface TamOptions extends Omit<ManagerOptions, "trust"> {
  teeRoots: readonly Certificate[];
  firmwareRoots: readonly Certificate[];
  /** Revocation lists for the CAs of TEEs, which the operator has vetted. */
  crls?: readonly Crl[];
  /** The commands for a device in this state. They are sent in turn until one fails. */
  policy(state: DeviceState, owner: string): Order[];
}

interface Session {
  manager: Manager;
  /** Undefined until the policy has been asked. */
  orders?: Order[];
  /** It starts afresh only once, so that no TEE can keep it going. */
  restarted?: boolean;
}

/** What a TAM breaks by acting on a response that breaks the rule. */
const DUTIES: Partial<Record<Check, Check>> = {
  "signed": "verify-signature",
  "tee-chain": "verify-tee",
  "firmware": "verify-firmware",
  "firmware-chain": "verify-firmware",
  "echo": "verify-ids",
};

export class Tam implements TamEndpoint {
  /** By tid. */
  readonly #sessions: Outstanding<Session>;
  readonly #checks: Checks;

  constructor(
    readonly dialect: Dialect,
    private readonly environment: Environment<string>,
    private readonly options: TamOptions,
  ) {
    this.#sessions = new Outstanding(environment.clock);
    this.#checks = new Checks(dialect, environment.rules);
  }

  connect(): Uint8Array {
    return seal(this.dialect, this.open());
  }

  process(bytes: Uint8Array): Uint8Array | undefined {
    const next = this.decide(bytes);
    return next && seal(this.dialect, next);
  }

  /** As `connect`, before the request is sealed. */
  open(): Draft {
    const { teeRoots, firmwareRoots } = this.options;
    const trust = { teeRoots, firmwareRoots, time: this.environment.clock.now() };
    const manager = new Manager(this.dialect, this.environment.random, { ...this.options, trust });
    return this.#send({ manager }, { command: "GetDeviceState" });
  }

  /** As `process`, before the request is sealed. */
  decide(bytes: Uint8Array): Draft | undefined {
    const found = new Checks(this.dialect);
    const response = open(bytes, found, this.options.edition);
    if (!response || "name" in response || !response.response) return undefined;
    const tid = response.head.tid ?? "";
    const session = this.#sessions.get(tid);
    if (!session) return undefined;
    this.#sessions.delete(tid);
    session.manager.read(response, found);
    const unsound = found.rules.findings.some(({ requirement, level }) => {
      const duty = DUTIES[checkOf(requirement)];
      return duty ? this.#checks.broken(duty, true) : level === "must";
    });
    const revoked = session.manager.conversation.teeChain.some((certificate) => this.#isRevoked(certificate));
    return unsound || this.#checks.broken("device-ca-status", revoked) ? undefined : this.#next(session, response);
  }

  #isRevoked({ issuer, serial }: Certificate): boolean {
    const { crls = [] } = this.options;
    return crls.some((crl) => sameName(crl.issuer, issuer) && crl.revoked.some((entry) => entry.serial === serial));
  }

  #next(session: Session, response: Opened): Draft | undefined {
    const { dialect } = this;
    const { manager } = session;
    const error = errorOf(dialect, response);
    const lower = error === dialect.codes.version[0] && response.edition !== manager.edition &&
      !this.#checks.waived("fallback");
    const stale = error === dialect.codes.stale[0];
    if ((lower || stale) && !session.restarted) {
      if (lower) manager.edition = response.edition;
      if (!stale || !this.#checks.waived("restart")) {
        return this.#send({ manager, restarted: true }, { command: "GetDeviceState" });
      }
    } else if (error) return undefined;
    const { state } = manager.conversation;
    const order = state && (session.orders ??= this.options.policy(state, manager.owner)).shift();
    return order && this.#send(session, order);
  }

  #send(session: Session, order: Order): Draft {
    const draft = session.manager.draft(order);
    session.manager.conversation.sent(draft);
    this.#sessions.set(draft.head.tid!, session);
    return draft;
  }
}
