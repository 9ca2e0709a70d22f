import { indexOf } from "../../../../reference/common/bytes.ts";
import { encodeCbor } from "../../../../reference/common/cbor/mod.ts";
import { beginsToken } from "../../../../reference/common/input/console.ts";
import { Trust } from "../../../../reference/eat/trust.ts";
import { readToken, type Token } from "../../../../reference/psa-token/token.ts";
import type { Session } from "../../../engine/mod.ts";
import { Challenger } from "../../eat/common/challenger.ts";
import type { Attester } from "./shape.ts";

export class Driver {
  readonly #challenger: Challenger;

  constructor(private readonly session: Session<Attester>) {
    this.#challenger = new Challenger(session.wire, session.settings, beginsToken);
  }

  /** The device's answer as it came, or undefined where it gave no token. */
  async ask(challenge: Uint8Array, expected: "answer" | "refusal" = "answer"): Promise<Uint8Array | undefined> {
    await this.#send(challenge);
    return await this.#challenger.next(expected);
  }

  /** As `ask`, passing over tokens for earlier challenges. */
  async resynchronise(challenge: Uint8Array): Promise<Uint8Array | undefined> {
    await this.#send(challenge);
    return await this.#challenger.resynchronise((token) => indexOf(token, challenge) >= 0);
  }

  /** A token for a fresh challenge, with its encoding and claims judged. */
  async token(challenge: Uint8Array = this.session.entropy.bytes(32)): Promise<Token> {
    const bytes = await this.ask(challenge) ?? this.session.inconclusive("The device gives no token.");
    return readToken(bytes, this.session.rules);
  }

  /** The profile's keys. The test is skipped without any. */
  trust(): Trust {
    const { settings: { key, keyFolder, crl }, clock } = this.session;
    const trust = new Trust({ key, keyFolder, crls: crl && [crl], time: clock.now() });
    return trust.isEmpty ? this.session.skip("The profile gives no key; set key or keyFolder.") : trust;
  }

  /** Runs a hook that may restart the device, and gets back in step with it. */
  async after(hook: string, args?: Record<string, string>): Promise<void> {
    await this.session.hook(hook, args);
    await this.session.wire.reconnect();
    await this.resynchronise(this.session.entropy.bytes(32));
  }

  #send(challenge: Uint8Array): Promise<void> {
    return this.#challenger.send(this.session.settings.framing === "binary" ? encodeCbor(challenge) : challenge);
  }
}
