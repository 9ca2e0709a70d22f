import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { readCbor } from "../../../../reference/common/cbor/mod.ts";
import { keyToPem, publicKey, toJwk } from "../../../../reference/common/crypto/mod.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { testHierarchy } from "../../../../reference/common/x509/mod.ts";
import { serveAttester } from "../../../../reference/eat/binding.ts";
import { attest, sampleDevice } from "../../../../reference/psa-token/attester.ts";
import { claimsSchema, lifecycleOf } from "../../../../reference/psa-token/claims.ts";
import { beginsToken } from "../../../../reference/common/input/console.ts";
import { type Edition, EDITIONS, requirements } from "../../../../reference/psa-token/requirements.ts";
import { readToken } from "../../../../reference/psa-token/token.ts";
import { defineSuite, type Simulator, type SimulatorOptions, type Suite } from "../../../engine/mod.ts";
import { annotatorOf } from "../../eat/common/challenger.ts";
import { tests as claims } from "./claims.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { type Attester, settings } from "./shape.ts";
import { tests as token } from "./token.ts";

export const suite: Suite = defineSuite<Attester>({
  name: "psa.attester",
  title: "PSA attester",
  role: "attester",
  device: "server",
  link: "stream",
  transports: ["serial", "tcp", "exec", "exec-pty", "http", "udp"],
  catalogue: requirements,
  editions: EDITIONS,
  evidence: {
    kind: "recordings",
    text: "Its judges agree with tokens from TF-M, Zephyr, Veraison and the specification. The binding is Assay's own.",
  },
  settings,
  // A small processor takes seconds over an ECDSA signature.
  timeout: 5000,

  async identify(session) {
    const bytes = await new Driver(session).resynchronise(session.entropy.bytes(32));
    if (!bytes || !beginsToken(bytes)) {
      return session.inconclusive(
        "The device answers a challenge with no token. Check the settings framing and request.",
      );
    }
    const { claims, payload, edition, message } = readToken(bytes, new Rules(requirements));
    const identity = Object.entries({
      "instance id": claims.instanceId && hex(claims.instanceId),
      "implementation id": claims.implementationId && hex(claims.implementationId),
      "lifecycle": claims.lifecycle === undefined ? undefined : lifecycleOf(claims.lifecycle),
      "software": claims.components?.map(({ type, version }) => [type, version].join(" ").trim()).join(", "),
      "protection": message?.type,
    }).filter((entry): entry is [string, string] => !!entry[1]);
    return {
      identity: Object.fromEntries(identity),
      facts: { bootSeed: !!claims.bootSeed },
      edition: payload && edition,
    };
  },
  tools: (session) => ({ attester: new Driver(session) }),
  annotator: () =>
    annotatorOf(beginsToken, (bytes) => {
      const { payload, edition, message } = readToken(bytes, new Rules(requirements));
      return {
        text: `${message?.type ?? "token"} ${
          payload ? claimsSchema(edition).annotate(payload).text : "with no claims"
        }`,
      };
    }),
  tests: [...token, ...claims],

  simulate,
  variants: [
    { name: "console" },
    { name: "binary", editions: ["draft-22"] },
    { name: "x5chain", editions: ["draft-22"] },
    // Draft-22 advises against MACs, so there this device would get a warning.
    { name: "mac", editions: ["2.0.0"] },
  ],
  faults,
});

function simulate({ random, rules, edition, variant, tamper }: SimulatorOptions<Attester>): Simulator {
  const pki = variant === "x5chain" ? testHierarchy({ random, name: "PSA" }) : undefined;
  const device = sampleDevice(random, edition as Edition, variant === "mac" ? "HS256" : "ES256", pki?.leaf.key);
  device.chain = pki?.leaf.ders.slice(0, 2);
  const { key } = device;
  const framing = variant === "binary" ? "binary" : "console";
  let count = 0;
  const respond = (request: Uint8Array): (Uint8Array | number)[] => {
    const challenge = framing === "binary" ? readCbor(request).item?.value : request;
    if (!(challenge instanceof Uint8Array)) return [-1];
    const answer = attest(device, challenge, rules);
    return [tamper && typeof answer !== "number" ? tamper(device, challenge, count++) : answer];
  };
  const keyFile = pki?.root.pem ?? (key.type === "symmetric" ? JSON.stringify(toJwk(key)) : keyToPem(publicKey(key)));
  return {
    serve: (link) => serveAttester(link, framing, respond),
    settings: { key: utf8(keyFile), caller: "non-secure", framing },
    hooks: { reset: () => void (device.claims.bootSeed = random.bytes(32)) },
  };
}
