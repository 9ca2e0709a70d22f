import { Rules } from "../../../../../reference/common/rules.ts";
import { NOTHING, OTRP_TYPE } from "../../../../../reference/tee/http.ts";
import { Agent } from "../../../../../reference/tee/otrp/agent.ts";
import { Conversation } from "../../../../../reference/tee/otrp/conversation.ts";
import { open, openContent, type Opened } from "../../../../../reference/tee/otrp/envelope.ts";
import { type Command, type Dialect, managesTee, STEMS } from "../../../../../reference/tee/otrp/model.ts";
import { type Check, Checks, idOf } from "../../../../../reference/tee/otrp/rules.ts";
import { Tee, type TeeOptions } from "../../../../../reference/tee/otrp/tee.ts";
import { type TestPki, testPki } from "../../../../../reference/tee/pki.ts";
import type { Matchers } from "../../../../engine/expect.ts";
import type { Session } from "../../../../engine/mod.ts";
import { post } from "../../post.ts";
import { aikMaker, rootsIn } from "../common.ts";
import { type DraftTamper, sealWith } from "../tampering.ts";
import type { TamShape } from "./shape.ts";

/** Requests of one session that Assay answers. */
const MAX_REQUESTS = 32;

/** Assay's TEE takes any reading of dsihash, and a TA of any form. The conversation judges what it lets through. */
const LENIENT: readonly Check[] = ["check-dsihash", "check-structure", "check-signature", "ta-signer", "proof"];

export interface Visit extends DraftTamper {
  tee?: Tee;
  /** The session is left once this holds of the requests so far. */
  until?(requests: Opened[]): boolean;
}

/** Assay as a TEE with no domains. */
export class Driver {
  readonly checks: Checks;
  readonly pki: TestPki;
  readonly #conversation: Conversation;
  /** The personalisation data that it has sent for a domain or a TA. */
  readonly personalData: { of: "domain" | "ta"; bytes: Uint8Array }[] = [];
  /** Of the last response. */
  status = 0;

  constructor(readonly dialect: Dialect, private readonly session: Session<TamShape>) {
    const { rules, settings, clock } = session;
    this.checks = new Checks(dialect, rules);
    this.pki = testPki(settings.teeKeys, settings.pkiSecret);
    this.#conversation = new Conversation({ time: clock.now(), tamRoots: rootsIn(settings.tamRoots) });
  }

  expect<T>(check: Check, seen: T, what: string): Matchers<T> {
    return this.session.expect(idOf(this.dialect, check)!, seen, what);
  }

  tee(changes: Partial<TeeOptions> = {}, pki: TestPki = this.pki): Tee {
    const { dialect, session: { clock, entropy, settings: { managementRoot, defaultRoot, agreement } } } = this;
    const rules = new Rules(dialect.catalogue, { waive: LENIENT.flatMap((check) => idOf(dialect, check) ?? []) });
    return new Tee(dialect, { clock, random: entropy, rules }, {
      identity: pki.identity("tee"),
      firmware: pki.identity("firmware"),
      tamRoots: "any",
      management: managementRoot ? { id: managementRoot, roots: "any" } : undefined,
      defaultRoot,
      readings: { agreement },
      newAik: aikMaker(pki),
      ...changes,
    });
  }

  async post(body: Uint8Array): Promise<Uint8Array | undefined> {
    const { next, status } = await post(this.session.wire, OTRP_TYPE, body);
    this.status = status;
    return next;
  }

  /** One session, in which every request is judged. The visit's tampering alters each response. */
  async visit(visit: Visit = {}): Promise<Opened[]> {
    const { tee = this.tee(), until } = visit;
    const requests: Opened[] = [];
    for (let bytes = await this.post(NOTHING); bytes && requests.length < MAX_REQUESTS;) {
      const request = this.#judge(bytes, tee);
      if (!request) break;
      requests.push(request);
      if (until?.(requests)) break;
      bytes = await this.post(this.#answer(bytes, tee, visit));
    }
    return requests;
  }

  /** Whether the TAM follows its first request with a command. */
  async proceeds(visit: Visit = {}): Promise<boolean> {
    const commands = (requests: Opened[]): boolean => requests.some(({ command }) => command !== "GetDeviceState");
    return commands(await this.visit({ ...visit, until: (requests) => commands(requests) || requests.length > 3 }));
  }

  /** Without a command after a valid state, a refusal cannot be told from acceptance. */
  async control(): Promise<void> {
    if (await this.proceeds()) return;
    this.session.inconclusive(
      "A valid state brought no command. Give the TAM the roots of `assay tee-roots`, and a TA to install.",
    );
  }

  /** Runs sessions until the TAM has sent the command, with the hook's help if it does not by itself. */
  async reach(command: Command): Promise<void> {
    const tee = this.tee();
    const until = (requests: Opened[]): boolean => requests.at(-1)?.command === command;
    if (until(await this.visit({ tee, until }))) return;
    await this.session.hook("order", { command });
    if (!until(await this.visit({ tee, until }))) this.session.inconclusive(`It sent no ${command}.`);
  }

  #judge(sent: Uint8Array, { options: { identity }, store }: Tee): Opened | undefined {
    const { checks, dialect, session } = this;
    const request = open(sent, checks, session.edition);
    if (
      !request || checks.broken("naming", "name" in request || request.response, "A TAM sends only signed requests.") ||
      "name" in request
    ) return;
    if (request.jwe) checks.broken("encrypted", !openContent(request, checks, [identity.key]));
    if (request.plaintext) session.wire.explain(new TextDecoder().decode(request.plaintext));
    this.#conversation.judgeRequest(request, checks);
    const { command, root } = request;
    const managementRoot = session.settings.managementRoot?.toLowerCase();
    if (managementRoot && command !== "GetDeviceState") {
      const astray = (root?.toLowerCase() === managementRoot) !== managesTee(command);
      checks.broken(`${STEMS[command]}-request`, astray, "It is addressed to the other kind of root domain.");
    }
    const aik = store.aiks.find(({ provider }) => provider === request.content?.provider)?.key;
    if (aik && /^(Install|Update)TA$/.test(request.command)) {
      const parts = dialect.openTa(request.head, aik);
      checks.broken("ta-encrypted", !parts);
      if (parts?.data) this.personalData.push({ of: "ta", bytes: parts.data });
    }
    const bytes = request.content?.domainData ?? request.content?.changes?.domainData;
    if (bytes) this.personalData.push({ of: "domain", bytes });
    return request;
  }

  #answer(request: Uint8Array, tee: Tee, tamper: DraftTamper): Uint8Array {
    const draft = new Agent(tee).decide(request);
    if (draft instanceof Uint8Array) return draft;
    draft.cek ??= this.session.entropy.bytes(32);
    const bytes = sealWith(this.dialect, draft, tamper);
    // The conversation learns the state and the nonce as the TAM does, from the bytes.
    const quiet = new Checks(this.dialect);
    const response = open(bytes, quiet);
    if (response && "head" in response) {
      openContent(response, quiet, [], draft.cek);
      this.#conversation.judgeResponse(response, quiet);
    }
    return bytes;
  }
}
