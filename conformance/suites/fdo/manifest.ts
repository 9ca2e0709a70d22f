import type { Manifest } from "../../engine/manifest.ts";
import { resemblesMessages, resemblesVoucher } from "./marks.ts";

export const manifest: Manifest = {
  name: "fdo",
  title: "FIDO Device Onboard",
  page: "fdo.md",
  catalogues: async () => [(await import("../../../reference/fdo/requirements.ts")).requirements],
  suites: {
    "fdo.device": () => import("./device/suite.ts"),
    "fdo.manufacturer": () => import("./manufacturer/suite.ts"),
    "fdo.rendezvous": () => import("./rendezvous/suite.ts"),
    "fdo.owner": () => import("./owner/suite.ts"),
  },
  kinds: {
    "fdo-voucher": {
      about: "an ownership voucher",
      resembles: resemblesVoucher,
      verifier: async () => (await import("../../../reference/fdo/verify_voucher.ts")).voucherVerifier,
      specimens: async () => (await import("./voucher_specimens.ts")).specimens,
      options: {
        "device-ca": { about: "certificates to which the device's chain must lead", takes: "file" },
        "hmac-secret": { about: "the device's HMAC secret, to check the header's HMAC", takes: "file" },
        "tenant-keys": { about: "AES-256 keys in hex, one a line from index 1, to decrypt tenant ids", takes: "file" },
        "tenant-index": {
          about: "how the key index is written in a tenant's plaintext: cbor, 1, 2 or 4",
          takes: "text",
        },
      },
    },
    fdo: {
      about: "a transcript, a captured stream, or one plain message",
      resembles: resemblesMessages,
      verifier: async () => (await import("../../../reference/fdo/verify.ts")).fdoVerifier,
      specimens: async () => (await import("./specimens.ts")).specimens,
      options: {
        "type": { about: "the type of a single message", takes: "text" },
        "session": { about: 'JSON that opens the encrypted messages, such as {"ShSe": "HEX"}', takes: "file" },
        "voucher": { about: "the device's voucher, where the transcript has no TO0", takes: "file" },
        "trusted-context": { about: "the rendezvous server need not verify what it registers" },
      },
    },
  },
  commands: {
    fdo: { about: "make and extend FDO vouchers, and run FDO's roles", load: () => import("./command.ts") },
  },
};
