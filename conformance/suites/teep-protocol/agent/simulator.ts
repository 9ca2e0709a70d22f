import { fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import { type Key, keyToPem, parseKeys, publicKey, toJwk } from "../../../../reference/common/crypto/mod.ts";
import { broker, TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import { Agent } from "../../../../reference/teep-protocol/agent.ts";
import { judgeBytes, quiet } from "../../../../reference/teep-protocol/judge_bytes.ts";
import { SUITES } from "../../../../reference/teep-protocol/messages.ts";
import type { Edition } from "../../../../reference/teep-protocol/requirements.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import type { Link } from "../../../../transports/link.ts";
import { type HookCall, rewritten, type Simulator, type SimulatorOptions } from "../../../engine/mod.ts";
import { CLASS, EVIDENCE_KEY, keyOf, strangerKey, VENDOR } from "../common.ts";
import type { AgentShape, Tamper } from "./shape.ts";

function tampered(link: Link, { head, habit }: Tamper): Link {
  return rewritten(link, {
    outgoing: (message) => head && { ...message, http: head(message.http!) },
    async incoming({ http }): Promise<undefined | []> {
      if (habit !== "follows-redirects" || http?.status !== 307) return undefined;
      await link.write(new Uint8Array(0), { method: "POST", path: http.headers?.location });
      return [];
    },
  });
}

export function simulate(options: SimulatorOptions<AgentShape>): Simulator {
  const { tamper = {} } = options;
  const edition = options.edition as Edition;
  const suite = options.variant === "ed25519" ? SUITES.ed25519 : SUITES.p256;
  const [key, tamKey] = [keyOf("tee", suite), keyOf("tam", suite)];
  const tamKeys: Key[] = tamper.habit === "trusts-anyone" ? [tamKey, strangerKey(suite)] : [tamKey];
  const agent = new Agent(options, {
    edition,
    key,
    tamKeys,
    evidenceKey: EVIDENCE_KEY,
    tamChain: testPki("P-256").identity("tam").chain,
    suit: { signers: [keyOf("provider", suite)], vendor: VENDOR, class: CLASS },
  });

  function misbehave(bytes: Uint8Array): Uint8Array | undefined {
    const request = judgeBytes(bytes, edition, quiet()).message;
    const taken = request?.type === "Update" && tamper.request?.(request);
    const reply = agent.decide(taken ? seal(taken, tamKey, edition) : bytes);
    return reply &&
      (tamper.seal ?? seal)({ ...reply, ...request && tamper.reply?.(reply, request, key) }, key, edition);
  }

  const named = ({ args }: HookCall): Uint8Array[] => String(args.component).split("/").map(fromHex);
  return {
    settings: {
      agentKey: utf8(keyToPem(publicKey(key))),
      evidenceKey: utf8(JSON.stringify(toJwk(EVIDENCE_KEY))),
      ocsp: suite === SUITES.p256,
    },
    hooks: {
      request: (call) => void agent.requestTa(named(call)),
      unrequest: (call) => void agent.unrequestTa(named(call)),
      anchor: ({ input }) => void (tamper.habit === "fixed-anchors" || tamKeys.push(...parseKeys(input!))),
    },
    serve: (link) =>
      broker(tampered(link, tamper), TEEP_TYPE, options.tamper ? misbehave : (bytes) => agent.process(bytes)),
  };
}
