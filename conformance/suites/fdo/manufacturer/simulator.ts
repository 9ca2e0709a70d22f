import { hex } from "../../../../reference/common/bytes.ts";
import { testKey } from "../../../../reference/common/crypto/mod.ts";
import { KEY_KINDS } from "../../../../reference/fdo/keys.ts";
import { Manufacturer } from "../../../../reference/fdo/manufacturer.ts";
import { testDeviceCa } from "../../../../reference/fdo/pki.ts";
import { HMac } from "../../../../reference/fdo/types.ts";
import type { Voucher } from "../../../../reference/fdo/voucher.ts";
import { writeVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import type { Simulator } from "../../../engine/mod.ts";
import { simulateServer } from "../common/server_faults.ts";
import { type FdoSimulatorOptions, simulatorsEnvironment } from "../common/shape.ts";
import { NO_RENDEZVOUS } from "../common/supply.ts";

export function simulate(options: FdoSimulatorOptions): Simulator {
  const { random, tamper } = options;
  const vouchers = new Map<string, Voucher>();
  const keys = new Map(Object.values(KEY_KINDS).map(({ type, key }) => [type, key]));
  const environment = simulatorsEnvironment(options, () => deviceCa.key);
  const deviceCa = testDeviceCa(random);
  const manufacturer = new Manufacturer(environment, {
    deviceCa,
    rendezvousInfo: NO_RENDEZVOUS,
    keyFor: (form) => testKey(keys.get(form?.type ?? "SECP256R1")!, random),
    onVoucher(voucher): void {
      const lost = tamper?.habit === "loses-hmac" &&
        { hmac: HMac.prepare({ type: "sha256", value: new Uint8Array(32) }) };
      vouchers.set(hex(voucher.header.value.guid), { ...voucher, ...lost });
    },
  });
  return {
    ...simulateServer(options, environment, manufacturer),
    hooks: { voucher: ({ args }) => vouchers.has(args.guid) && writeVoucherFile(vouchers.get(args.guid)!) },
  };
}
