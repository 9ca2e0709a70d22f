/** The parts of a suite's definition that both sides share. */
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { streamFramer } from "../../../../reference/sat-session-protocol/bearer.ts";
import { readCommands, summary } from "../../../../reference/sat-session-protocol/messages.ts";
import { requirements } from "../../../../reference/sat-session-protocol/requirements.ts";
import type { SuiteDefinition } from "../../../engine/suite.ts";
import { settings, type SspShape } from "./shape.ts";
import { VARIANTS } from "./simulator.ts";

export const HOOKS = {
  delivered: "Prints, in hex, the values that the session layer has lately handed to the application.",
  useKey: "Makes the device administer with the key that $ASSAY_SETTING names: adminKey or secondAdminKey.",
  sendData: "Makes the device send a DATA_REQ in the session $ASSAY_SESSION, a decimal number.",
};

type Shared = "link" | "transports" | "catalogue" | "editions" | "evidence" | "settings" | "annotator" | "variants";

export const COMMON: Pick<SuiteDefinition<SspShape>, Shared> = {
  link: "datagram",
  transports: ["udp", "tcp", "serial", "exec", "exec-pty"],
  catalogue: requirements,
  editions: ["1.0.6"],
  evidence: {
    kind: "single layers",
    text:
      "No other implementation is known. The codec is held against the specification's example, and GSM 03.48 against six packets of another library.",
  },
  settings,
  annotator: ({ settings }) => ({ bytes }) => {
    const message = bytes[0] === 0 && streamFramer(bytes) === bytes.length ? bytes.subarray(2) : bytes;
    return {
      text: settings.bearer === "sms" ? "short message" : readCommands(message, UNJUDGED).map(summary).join("; "),
    };
  },
  variants: VARIANTS,
};
