/** Gets vouchers into the owner under test: through a hook, or through a folder and the user. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { hex } from "../../../../reference/common/bytes.ts";
import { InputError } from "../../../../reference/common/errors.ts";
import { type Random, seededRandom } from "../../../../reference/common/random.ts";
import { issueCertificate, testHierarchy } from "../../../../reference/common/x509/mod.ts";
import { type Holder, holderOf, KEY_KINDS } from "../../../../reference/fdo/keys.ts";
import { writeVoucherFile } from "../../../../reference/fdo/voucher_file.ts";
import { readFile, writeFile } from "../../../engine/files.ts";
import type { Session } from "../../../engine/mod.ts";
import { Caller } from "../common/caller.ts";
import { keyFor, trusted } from "../common/keys_setting.ts";
import { unjudged } from "../common/shape.ts";
import { type Order, ship, type Shipment } from "../common/supply.ts";
import { transferring } from "./driver.ts";
import type { Owning } from "./shape.ts";

export class Dock {
  label = "";
  /** The links that the next vouchers lead to, by name. The hook is told of them. */
  readonly links: Record<string, string> = {};
  #made = 0;

  /** For runs with a voucher that the owner may lack, or that Assay itself has spoilt. It judges nothing. */
  readonly prober: Caller;

  constructor(private readonly session: Session<Owning>) {
    this.prober = new Caller(unjudged(session));
  }

  /** Devices whose vouchers the owner now holds. A test asks for all that it needs at once. */
  async deliver(...orders: Order[]): Promise<Shipment[]> {
    const { hasHook, hook, entropy, settings: { voucherFolder }, skip } = this.session;
    if (!hasHook("load-voucher")) {
      return await this.#throughFolder(
        orders,
        voucherFolder ?? skip('Set the hook "load-voucher", or the setting voucherFolder to load vouchers yourself.'),
      );
    }
    const shipments = orders.map((order) => this.make(order, entropy));
    for (const shipment of shipments) {
      await hook("load-voucher", { ...this.links, guid: hex(shipment.credential.guid) }, this.fileOf(shipment));
    }
    return shipments;
  }

  async one(order: Order = {}): Promise<Shipment> {
    return (await this.deliver(order))[0];
  }

  make(order: Order, random: Random): Shipment {
    const { settings, skip } = this.session;
    return ship(random, trusted({ owner: this.#ownersKey(order, random), ...order }, settings, skip));
  }

  fileOf({ voucher, owner }: Shipment): Uint8Array {
    return writeVoucherFile(voucher, this.session.settings.ownerKeys ? undefined : owner.key);
  }

  #ownersKey(order: Order, random: Random): Holder | undefined {
    const { settings: { ownerKeys }, skip } = this.session;
    if (!ownerKeys) return undefined;
    const { keys = "P-256", encoding = "X509" } = order;
    try {
      const key = keyFor(order, ownerKeys) ?? skip(`ownerKeys has no ${keys} key.`);
      const chain = encoding === "X5CHAIN"
        ? [issueCertificate(key, { subject: "Owner" }, testHierarchy({ random }).root)]
        : undefined;
      return holderOf(key, { type: KEY_KINDS[keys].type, encoding }, chain);
    } catch (error) {
      if (error instanceof InputError) skip(`ownerKeys cannot be used: ${error.message}`);
      throw error;
    }
  }

  /** A seed in the folder makes the same devices in every run, so the vouchers that one run writes serve the next. */
  async #throughFolder(orders: Order[], folder: string): Promise<Shipment[]> {
    const { entropy, skip } = this.session;
    const seedFile = join(folder, "seed");
    try {
      if (!existsSync(seedFile)) writeFile(seedFile, hex(entropy.bytes(32)), 0o600);
      const seed = hex(readFile(seedFile));
      const names = orders.map(() => `${this.label.replace("/", "-")}-${++this.#made}.pem`);
      const shipments = orders.map((order, index) => this.make(order, seededRandom(seed, names[index])));
      let missing = 0;
      for (const [index, shipment] of shipments.entries()) {
        const { exchanges } = await this.prober.play(transferring(shipment), { before: 62 });
        if (exchanges[0].response.type === 61) continue;
        writeFile(join(folder, names[index]), this.fileOf(shipment), 0o600);
        missing++;
      }
      return missing === 0
        ? shipments
        : skip(`Load the vouchers that Assay has written to ${folder} into the owner, and run again.`);
    } catch (error) {
      if (error instanceof InputError) skip(`voucherFolder cannot be used: ${error.message}`);
      throw error;
    }
  }
}
