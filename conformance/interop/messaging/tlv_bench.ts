/** Validating a Weave certificate's TLV, against @matter/types decoding it. */
import { Rules } from "../../../reference/common/rules.ts";
import { Vectors } from "../../../reference/common/test_support.ts";
import { readTlv } from "../../../reference/weave-tlv/read.ts";
import { requirements } from "../../../reference/weave-tlv/requirements.ts";
import { matterTlv } from "./peers.ts";

const vectors = new Vectors("messaging");
const options = { group: "Weave certificate", ignore: !vectors.present };
const certificate = vectors.present ? vectors.bytes("tlv/cert-dev-device-1.bin") : new Uint8Array(0);
const matter = vectors.present ? await matterTlv() : undefined;

Deno.bench("Assay reads and validates", { ...options, baseline: true }, () => {
  const rules = new Rules(requirements);
  if (!readTlv(certificate, rules).element || rules.failed) throw new Error("The certificate is not valid.");
});

Deno.bench("@matter/types decodes", options, () => void matter!.decode(certificate));
