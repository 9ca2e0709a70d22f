import { z } from "zod";
import type { AsymmetricKey } from "../../../../reference/common/crypto/mod.ts";
import type { Message } from "../../../../reference/teep-protocol/messages.ts";
import type { Edition, TeepId } from "../../../../reference/teep-protocol/requirements.ts";
import type { Message as Http } from "../../../../transports/link.ts";
import { type DeclareTest, tester } from "../../../engine/mod.ts";
import { keySetting, pkiSecret } from "../../tee/common.ts";
import type { Driver } from "./driver.ts";

export const settings = z.object({
  tamKey: keySetting("The TAM's public keys or certificates, for both cipher suites."),
  signerKey: keySetting("The keys of the signers whose manifests the TAM may relay."),
  request: z.string().regex(/^([0-9a-f]{2})*(\/([0-9a-f]{2})*)*$/i).optional()
    .describe(
      "A component for Assay to request, where the TAM installs none unasked: its parts in hex, between slashes.",
    ),
  pkiSecret,
});

export interface Tamper {
  message?(message: Message): Partial<Message> | false | undefined;
  seal?(message: Message, key: AsymmetricKey, edition: Edition): Uint8Array;
  response?(response: Http, request: Http): Http | false;
  habit?: "p256-only" | "spends-on-forgery" | "dies-after-success" | "fixed-tokens" | "counts";
}

export interface TamShape {
  id: TeepId;
  settings: z.infer<typeof settings>;
  facts: { token: boolean; attests: boolean };
  tools: { tam: Driver };
  tamper: Tamper;
}

export const test: DeclareTest<TamShape> = tester<TamShape>();
