import { bigEndian, utf8 } from "../../../../reference/common/bytes.ts";
import { type AsymmetricKey, keyToPem, publicKey } from "../../../../reference/common/crypto/mod.ts";
import { answer } from "../../../../reference/common/endpoint.ts";
import { Random } from "../../../../reference/common/random.ts";
import { buildEnvelope } from "../../../../reference/suit/build.ts";
import { NOTHING, respond, type TamEndpoint, TEEP_TYPE } from "../../../../reference/tee/http.ts";
import { testPki } from "../../../../reference/tee/pki.ts";
import { judgeBytes, quiet } from "../../../../reference/teep-protocol/judge_bytes.ts";
import { SUITES } from "../../../../reference/teep-protocol/messages.ts";
import type { Edition } from "../../../../reference/teep-protocol/requirements.ts";
import { type Outgoing, Tam } from "../../../../reference/teep-protocol/tam.ts";
import { seal } from "../../../../reference/teep-protocol/wrapper.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import { BOTH_SUITES, EVIDENCE_KEY, keyOf, sampleManifest } from "../common.ts";
import type { TamShape } from "./shape.ts";

const pem = (keys: AsymmetricKey[]): Uint8Array => utf8(keys.map((key) => keyToPem(publicKey(key))).join(""));

export function simulate(options: SimulatorOptions<TamShape>): Simulator {
  const { tamper = {}, clock, rules } = options;
  const { habit } = tamper;
  const edition = options.edition as Edition;
  const pki = testPki("P-256");
  const keys = (habit === "p256-only" ? [SUITES.p256] : BOTH_SUITES).map((suite) => keyOf("tam", suite));
  const agentKeys = BOTH_SUITES.map((suite) => keyOf("tee", suite));
  const signer = keyOf("provider", SUITES.p256);
  const manifest = sampleManifest(edition);
  const randomAtStart = (count: number = 0): Random =>
    habit === "fixed-tokens" || habit === "counts"
      ? new Random((length) => bigEndian(habit === "counts" ? ++count : 7, length))
      : options.random;
  const start = (): Tam =>
    new Tam({ clock, rules, random: randomAtStart() }, {
      edition,
      keys,
      agentKeys,
      signers: [signer],
      offerings: [{
        install: buildEnvelope(manifest, signer),
        remove: buildEnvelope({ ...manifest, sequence: 2, payload: undefined }, signer),
      }],
      attest: options.variant === "attesting",
      evidenceKeys: [EVIDENCE_KEY],
      ocsp: () => pki.staple("tam", pki.identity("tam"), clock.now())[0],
    });

  let tam = start();
  let dead = false;
  const emit = ({ message, key }: Outgoing): Uint8Array =>
    (tamper.seal ?? seal)({ ...message, ...tamper.message?.(message) }, key, edition);
  const faulty: TamEndpoint = {
    connect: () => emit(tam.open()),
    process(bytes): Uint8Array | undefined {
      const { message } = judgeBytes(bytes, edition, quiet());
      const next = tam.decide(bytes);
      if (habit === "spends-on-forgery" && message && !next) tam.decide(seal(message, agentKeys[0], edition));
      dead ||= habit === "dies-after-success" && message?.type === "Success";
      return next && emit(next);
    },
  };
  return {
    settings: { tamKey: pem(keys), signerKey: pem([signer]) },
    hooks: { reset: () => void (tam = start()) },
    serve: (link) =>
      answer(link, (request) => {
        if (dead) return { bytes: NOTHING, http: { status: 502 } };
        const response = respond(options.tamper ? faulty : tam, TEEP_TYPE, request);
        return tamper.response?.(response, request) || response;
      }),
  };
}
