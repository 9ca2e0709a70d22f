/** Appraisal against reference values (8). */
import { flip } from "../../../../reference/common/bytes.ts";
import type { Id } from "../../../../reference/psa-token/requirements.ts";
import type { Case, Trial } from "../../eat/common/trials.ts";
import type { Maker } from "./maker.ts";

export const cases: Case<Id, Maker>[] = [
  {
    name: "appraisal/implementation",
    title: "refuses an implementation id that is not among the reference values",
    requirement: "psa-token/8/reference-implementation",
    feature: "reference-values",
    trials(maker): Trial[] {
      const id = maker.device.claims.implementationId;
      return maker.under(
        { implementationIds: [id] },
        maker.good(),
        maker.bad("another implementation id", { implementationId: flip(id) }),
      );
    },
  },
  {
    name: "appraisal/client",
    title: "refuses a client id that is not among the reference values",
    requirement: "psa-token/8/reference-client",
    feature: "reference-values",
    trials: (maker) => maker.under({ clientIds: [-1] }, maker.good(), maker.bad("another client id", { clientId: 1 })),
  },
  {
    name: "appraisal/software",
    title: "refuses a measurement or a signer that is not among the reference values",
    requirement: "psa-token/8/reference-software",
    feature: "reference-values",
    trials(maker): Trial[] {
      const components = maker.device.claims.components!;
      const last = components.at(-1)!;
      return maker.under(
        { components },
        maker.good(),
        maker.bad("another measurement", {
          components: components.with(-1, { ...last, measurement: flip(last.measurement) }),
        }),
        maker.bad("a further component", {
          components: [...components, { ...last, type: "ARoT", measurement: flip(last.measurement) }],
        }),
        maker.bad("another signer", { components: components.with(-1, { ...last, signerId: flip(last.signerId) }) }),
      );
    },
  },
];
