import type { Manifest } from "../../engine/manifest.ts";

/** A tenant id lies in a voucher, so the kind `fdo-voucher` judges it. */
export const manifest: Manifest = {
  name: "fdo-multi-tenancy",
  title: "FIDO's note on multi-tenancy in FDO",
  evidence: "none",
  page: "fdo-multi-tenancy.md",
  catalogues: async () => [(await import("../../../reference/fdo-multi-tenancy/requirements.ts")).requirements],
};
