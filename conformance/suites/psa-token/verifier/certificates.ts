/** Certified keys (7, 8). */
import { makeToken } from "../../../../reference/psa-token/attester.ts";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import type { Case, Trial } from "../../eat/common/trials.ts";
import type { Maker } from "./maker.ts";

const WRONG_PATHS: Partial<Record<Id, string>> = {
  "x509/6.1/anchor": "a chain from an unknown CA",
  "x509/6.1.3/signature": "a forged certificate",
  "x509/6.1.3/issuer-name": "a certificate that names another issuer",
  "x509/6.1.3/validity": "an expired certificate",
  "x509/6.1.4/ca": "an issuer that is no CA",
  "x509/6.1.4/path-length": "a longer path than a CA allows",
  "x509/6.1.4/key-usage": "an issuer that may not sign certificates",
  "x509/4.2/critical": "a certificate with an unknown critical extension",
};

export const cases: Case<Id, Maker>[] = [
  {
    name: "certificates/path",
    title: "refuses a certified key whose path does not validate",
    requirement: "psa-token/8/certificate-path",
    feature: "x5chain",
    trials: (maker) => [
      maker.certified(),
      ...maker.pki.paths.filter(({ requirement }) => requirement in WRONG_PATHS)
        .map(({ requirement, chain }) => maker.certified(WRONG_PATHS[requirement], chain)),
    ],
  },
  {
    name: "certificates/signature",
    title: "refuses a token that another key than the certified one signed",
    requirement: "psa-token/8/signature",
    feature: "x5chain",
    trials(maker): Trial[] {
      const chain = maker.pki.leaf.ders.slice(0, 2);
      const borrowed = maker.certified("another device's certificates", chain);
      return [maker.certified(), {
        ...borrowed,
        token: makeToken({ ...maker.device, chain }, { nonce: borrowed.nonce }),
      }];
    },
  },
  {
    name: "certificates/revoked",
    title: "refuses a certified key that is revoked",
    requirement: "psa-token/8/revocation",
    feature: "x5chain",
    trials: (maker) => [
      maker.certified(),
      maker.certified("a revoked certificate", maker.pki.leaf.ders.slice(0, 2), "leaf"),
      maker.certified("a revoked CA on its path", maker.pki.leaf.ders.slice(0, 2), "intermediate"),
    ],
  },
];
