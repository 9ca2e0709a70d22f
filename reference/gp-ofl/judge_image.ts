/** 7.4.1: the rules on an image's descriptors and segments. The chip refuses by them, and the verifier reports by them. */
import type { Detail } from "../common/rules.ts";
import {
  descriptorKeys,
  hasComplement,
  hasDefinedCodes,
  type Imd,
  keysOf,
  openSds,
  readImd,
  type Sds,
} from "./descriptors.ts";
import { type Triple, unseal } from "./egcm.ts";
import type { Readings } from "./readings.ts";
import { type Key, ofl, type OflRules } from "./requirements.ts";
import type { EncryptedBlock } from "./messages.ts";

/** Opens the parts of one image in order. A method gives undefined where a rule is broken. */
export class ImageOpener {
  /** Of the last segment descriptor. */
  rank = 0;
  readonly #keys: Generator<Triple, never>;
  readonly #used: Triple[] = [];

  constructor(private readonly triple: Triple, private readonly readings: Readings, private readonly rules: OflRules) {
    this.#keys = descriptorKeys(triple, readings);
  }

  descriptor(block: EncryptedBlock): Imd | undefined {
    const { plaintext, authentic } = unseal(this.triple, block, this.readings);
    const place = { path: "descriptor" };
    if (this.#broken("B.3.5/descriptor", !authentic, place)) return undefined;
    const imd = readImd(plaintext, this.readings);
    this.#broken("7.4.1.1/layout", !imd, place);
    return imd && !this.#broken("7.4.1.1/complement", !hasComplement(imd.OP_IMA), place) ? imd : undefined;
  }

  segmentDescriptor(bytes: Uint8Array): Sds | undefined {
    const place = { path: `segmentDescriptors[${this.rank++}]` };
    const triple = this.#keys.next().value;
    let opened = openSds(bytes, triple, this.readings);
    if (this.rules.waived(ofl("7.4.1.2/rank"))) {
      // A chip that believes the rank would open the descriptor under that rank's keys.
      this.#used.push(triple);
      opened = openSds(bytes, this.#used[(opened?.rank ?? 0) - 1] ?? triple, this.readings);
    }
    if (opened && this.#broken("7.4.1.2/rank", opened.rank !== this.rank, place)) return undefined;
    if (this.#broken("B.3.5/segment-descriptor", !opened?.authentic, place) || !opened) return undefined;
    const { sds } = opened;
    const misaligned = this.#broken("7.4.1.2/alignment", sds.L_SEG % 16 !== 0 || sds.A_SEG % 16 !== 0, place);
    return this.#broken("7.4.1.2/codes", !hasDefinedCodes(sds), place) || misaligned ? undefined : sds;
  }

  segment(sds: Sds, data: Uint8Array): Uint8Array | undefined {
    const place = { path: `segments[${this.rank - 1}]` };
    if (this.#broken("7.4.1.2/length", data.length !== sds.L_SEG, place)) return undefined;
    const readings: Readings = this.rules.waived(ofl("5.4.4/rotation"))
      ? { ...this.readings, rotation: "none" }
      : this.readings;
    const { plaintext, authentic } = unseal(keysOf(sds), { aM: data, aH: sds.H_SEG }, readings);
    return this.#broken("B.3.5/segment", !authentic, place) ? undefined : plaintext;
  }

  #broken(rule: Key, condition: boolean, place: Detail): boolean {
    return this.rules.broken(ofl(rule), condition, place);
  }
}
