import { fromHex, utf8 } from "../../../../reference/common/bytes.ts";
import { readCbor } from "../../../../reference/common/cbor/mod.ts";
import { keyToPem, publicKey, toJwk } from "../../../../reference/common/crypto/mod.ts";
import { serveAttester } from "../../../../reference/eat/attester_binding.ts";
import { writeReferenceValues } from "../../../../reference/psa-token/appraisal.ts";
import {
  attest,
  makeToken,
  type PsaAlgorithm,
  sampleDevice,
  sampleImage,
} from "../../../../reference/psa-token/attester.ts";
import { makePki } from "../../../../reference/psa-token/pki.ts";
import type { Edition } from "../../../../reference/psa-token/requirements.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import type { Attester } from "./shape.ts";

export function simulate({ random, rules, edition, variant, tamper }: SimulatorOptions<Attester>): Simulator {
  const pki = variant === "x5chain" ? makePki(random) : undefined;
  const device = sampleDevice(random, edition as Edition, variant === "mac" ? "HS256" : "ES256", pki?.leaf.key);
  device.chain = pki?.leaf.ders.slice(0, 2);
  const { key } = device;
  const framing = variant === "binary" ? "binary" : "console";
  const history = {
    tokens: 0,
    boots: 0,
    sibling: sampleDevice(random, edition as Edition, device.alg as PsaAlgorithm),
  };
  const respond = (request: Uint8Array): (Uint8Array | number)[] => {
    const challenge = framing === "binary" ? readCbor(request).item?.value : request;
    if (!(challenge instanceof Uint8Array)) return [-1];
    const answer = attest(device, challenge, rules);
    history.tokens++;
    return [tamper && typeof answer !== "number" ? tamper(device, challenge, history) : answer];
  };
  const keyFile = pki?.root.pem ?? (key.type === "symmetric" ? JSON.stringify(toJwk(key)) : keyToPem(publicKey(key)));
  const components = device.claims.components!.map((component) => ({ ...component, required: true }));
  return {
    serve: (link) => serveAttester(link, framing, respond),
    settings: {
      key: utf8(keyFile),
      caller: "non-secure",
      lifecycle: "secured",
      // The devices that MAC share one key.
      otherUnit: makeToken(variant === "mac" ? device : history.sibling, { nonce: random.bytes(32) }),
      framing,
      reference: utf8(writeReferenceValues({ components })),
    },
    hooks: {
      reset(): void {
        device.claims.bootSeed = random.bytes(32);
        history.boots++;
      },
      debug: ({ args }) => void (device.claims.lifecycle = args.state === "on" ? 0x4000 : 0x3000),
      image: ({ args }) => sampleImage(args.type),
      stranger({ args }): Uint8Array {
        const answer = attest(device, fromHex(args.challenge), rules, false);
        return typeof answer === "number" ? utf8(`error ${answer}\n`) : answer;
      },
    },
  };
}
