import { concat, littleEndian, utf8 } from "../../common/bytes.ts";
import { publicKey, sha256 } from "../../common/crypto/mod.ts";
import { type Environment, SIMULATOR_NAME } from "../../common/endpoint.ts";
import { BASELINE } from "../../mctp/packet.ts";
import { commandName, commandOf, ERROR_COMMAND, ErrorCode, FIRST_RESERVED_COMMAND } from "../messages.ts";
import { type Edition, editionNamed, FIRMWARE_ERROR_MARK } from "../editions.ts";
import * as message from "../header.ts";
import type { Manifest } from "../manifest.ts";
import type { CerberusId, CerberusRules } from "../requirements.ts";
import { TRAILER_BYTES } from "../session.ts";
import { fixedKey, testIdentity, testMeasurements } from "../pki.ts";
import { certificates } from "./certificates.ts";
import { logRefusal, measurements } from "./measurements.ts";
import { queries } from "./queries.ts";
import { sessions } from "./sessions.ts";
import { type Handlers, present, Refusal, refuseIf, type RotSettings, type RotState, type Volatile } from "./state.ts";
import { commit, emptyStores, NO_RESET_YET, updates } from "./updates.ts";

const FIRMWARE_EVENT = 0xe0000300;
const HANDLERS: Handlers = { ...queries, ...certificates, ...sessions, ...measurements, ...updates };

function defaults(): RotSettings {
  return {
    role: "component",
    identity: testIdentity(),
    measurements: testMeasurements(),
    manifestKey: publicKey(fixedKey("manifests")),
    versions: [`${SIMULATOR_NAME} 1.0`, "RIoT 1.0"],
    ids: { vendor: 0xffff, device: 1, subsystemVendor: 0xffff, subsystem: 2 },
    chipId: utf8("simulated chip"),
    maxMessage: message.MAX_MESSAGE,
    maxPacket: 247,
    address: message.DEFAULT_PLACES.address,
    eid: message.DEFAULT_PLACES.eid,
  };
}

function powerOn({ maxMessage, measurements }: RotSettings): Volatile {
  const measured = [...measurements];
  return {
    maxMessage,
    maxPacket: BASELINE,
    measurements: measured,
    debugLog: [],
    tokens: new Map(),
    resetStatus: NO_RESET_YET,
  };
}

/** A component or platform root of trust, from whole Cerberus messages up. `serveRot` puts it on a link. */
export class Rot {
  readonly state: RotState;
  /** Its MCTP endpoint id. */
  eid: number;

  constructor(environment: Environment<CerberusId>, given: Partial<RotSettings> = {}) {
    const { clock, random, rules } = environment;
    const settings = { ...defaults(), ...given };
    const stored = { identity: settings.identity, imported: new Map(), stores: emptyStores(), resets: 0 };
    this.state = {
      clock,
      random,
      rules,
      edition: editionNamed(rules.edition),
      settings,
      stored,
      live: powerOn(settings),
    };
    this.eid = settings.eid;
  }

  get rules(): CerberusRules {
    return this.state.rules;
  }

  get edition(): Edition {
    return this.state.edition;
  }

  /** Restarts the device and its platform. */
  reset(): void {
    const { state } = this;
    state.live = powerOn(state.settings);
    state.stored.resets++;
    for (const [kind, store] of Object.entries(state.stored.stores)) {
      if (!this.rules.waived(`cerberus-challenge/${kind === "cfm" ? "6.30" : "6.26"}/reboot`)) commit(store);
    }
    this.eid = state.settings.eid;
    if (state.stored.stores.firmware.active) this.#boot(state.stored.stores.firmware.active);
  }

  /** Measures an updated firmware, and gives it an Alias of its own (2.1, 2.2). */
  #boot({ id, content }: Manifest): void {
    const { live, stored, rules } = this.state;
    const data = concat(littleEndian(id, 4), sha256(content));
    const digest = sha256(data);
    live.firmware = id;
    if (!rules.waived("cerberus-challenge/2.2/chained")) {
      live.measurements.push({ pmr: 0, eventType: FIRMWARE_EVENT, digest, data });
    }
    const alias = stored.identity.aliasFor?.(digest);
    if (alias && !rules.waived("cerberus-challenge/2.1/dice")) stored.identity = { ...stored.identity, alias };
  }

  /** The response to a message for which `isCerberus` holds. */
  handle(body: Uint8Array): Uint8Array {
    const { rq, reserved } = message.Flag;
    const flags = body[3];
    if (flags & reserved || this.rules.broken("cerberus-challenge/6.1/request-type", (flags & rq) !== 0)) {
      return message.encodeMessage(this.#failure(ErrorCode.invalidRequest), flags & rq);
    }
    if (!message.isEncrypted(body)) return message.encodeMessage(this.execute(message.contentOf(body), false));
    const request = this.decrypt(body);
    if (!request) return message.encodeMessage(this.#failure(ErrorCode.authentication));
    const response = this.execute(request, true);
    // The command may have changed the key, or closed the session.
    const { session } = this.state.live;
    const inClear = !session || (response.code === ERROR_COMMAND && !this.edition.encryptsErrors);
    return inClear ? message.encodeMessage(response) : session.seal(response);
  }

  decrypt(body: Uint8Array): message.Content | undefined {
    return this.state.live.session?.open(body);
  }

  /** Runs one command. */
  execute({ code, payload }: message.Content, secure: boolean): message.Content {
    const room = this.state.live.maxMessage - message.MESSAGE_HEADER - (secure ? TRAILER_BYTES : 0);
    try {
      if (code >= FIRST_RESERVED_COMMAND && this.rules.waived("cerberus-challenge/6.3/reserved")) {
        return message.errorContent(ErrorCode.none);
      }
      const name = present(commandName(code));
      refuseIf(this.edition.lacks.includes(code));
      const { request, response } = commandOf(name);
      const result = HANDLERS[name]!(present(request.decodeExactly(payload)) as never, {
        ...this.state,
        secure,
        payload,
        room,
      });
      if (!result || !response) return message.errorContent(ErrorCode.none);
      const answer = response.encode(result as never);
      refuseIf(answer.length > room, ErrorCode.unspecified);
      return { code, payload: answer };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      logRefusal(this.state, code, error.code);
      return this.#failure(error.code);
    }
  }

  #failure(code: number): message.Content {
    if (!this.edition.vendorErrors) return message.errorContent(code);
    return message.errorContent(ErrorCode.unspecified, FIRMWARE_ERROR_MARK << 24 | code);
  }
}
