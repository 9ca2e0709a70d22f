/** Recomputes registers from a log's digests, bank by bank. */
import { equal, hex, utf8 } from "../common/bytes.ts";
import { hash, HASH_LENGTHS } from "../common/crypto/hash.ts";
import { ALGORITHMS, type CelRecord, type Digest, EVENT_TYPES, HASHES, isMeasured, nameIn, PCR } from "./model.ts";

const STARTUP_LOCALITY = utf8("StartupLocality\0");
const HCRTM_LOCALITY = 4;

/** A PCR goes by its number; any other register has its type above the 32 bits of its index. */
export function registerOf({ indexType, index }: CelRecord): number {
  return indexType === PCR ? index : (indexType + 1) * 2 ** 32 + index;
}

export function bankName(algorithm: number): string {
  return nameIn(ALGORITHMS, algorithm) ?? `algorithm ${algorithm}`;
}

export function isViolation({ digests }: CelRecord): boolean {
  return digests.length > 0 && digests.every(({ value }) => value.every((byte) => byte === 0xff));
}

export interface ReplayOptions {
  /** Banks to compute for IMA records that carry no digest of them. */
  banks?: readonly number[];
  /** Old kernels extend those banks with the SHA-1 digest and zeros. */
  imaPadded?: boolean;
}

export class Replay {
  /** By algorithm and register: the value, with room after it for the next digest. */
  readonly #banks = new Map<number, Map<number, Uint8Array>>();
  #locality = 0;

  constructor(private readonly options: ReplayOptions = {}) {}

  /** Gives the digests that were extended. */
  add(record: CelRecord): readonly Digest[] {
    const register = registerOf(record);
    const { content } = record;
    if (content.type === "pcclient_std" && register === 0) {
      const isLocality = content.eventType === EVENT_TYPES.EV_NO_ACTION &&
        content.data.length === STARTUP_LOCALITY.length + 1 && equal(content.data.subarray(0, -1), STARTUP_LOCALITY);
      if (isLocality) this.#locality = content.data.at(-1)!;
      if (content.eventType === EVENT_TYPES.EV_EFI_HCRTM_EVENT) this.#locality = HCRTM_LOCALITY;
    }
    if (!isMeasured(record)) return [];
    const digests = this.options.banks?.length ? this.#withOtherBanks(record) : record.digests;
    for (const { algorithm, value } of digests) {
      const name = HASHES[algorithm];
      if (!name || value.length !== HASH_LENGTHS[name]) continue;
      const bank = this.#banks.get(algorithm) ?? this.#banks.getOrInsert(algorithm, new Map());
      let both = bank.get(register);
      if (!both) bank.set(register, both = Uint8Array.of(...this.value(algorithm, register), ...value));
      both.set(value, value.length);
      both.set(hash(name, both));
    }
    return digests;
  }

  has(algorithm: number, register: number): boolean {
    return this.#banks.get(algorithm)?.has(register) ?? false;
  }

  /** Of a register that no record has extended, its value at startup. */
  value(algorithm: number, register: number): Uint8Array {
    const size = HASH_LENGTHS[HASHES[algorithm]!];
    const extended = this.#banks.get(algorithm)?.get(register);
    if (extended) return extended.slice(0, size);
    const start = new Uint8Array(size).fill(register >= 17 && register <= 22 ? 0xff : 0);
    return register === 0 ? start.fill(this.#locality, -1) : start;
  }

  /** The extended registers in hex, by bank. One that is no PCR is named `TYPE:INDEX`. */
  values(): Record<string, Record<string, string>> {
    const label = (register: number): string =>
      register < 2 ** 32 ? `${register}` : `${Math.floor(register / 2 ** 32) - 1}:${register % 2 ** 32}`;
    return Object.fromEntries([...this.#banks].map(([algorithm, bank]) => [
      bankName(algorithm),
      Object.fromEntries([...bank.keys()].map((register) => [label(register), hex(this.value(algorithm, register))])),
    ]));
  }

  #withOtherBanks(record: CelRecord): Digest[] {
    const { content, digests } = record;
    if (content.type !== "ima_template") return digests;
    const missing = this.options.banks!.filter((bank) => !digests.some(({ algorithm }) => algorithm === bank));
    return digests.concat(missing.map((algorithm) => {
      const value = new Uint8Array(HASH_LENGTHS[HASHES[algorithm]!]);
      const violation = isViolation(record);
      if (this.options.imaPadded) value.set(violation ? new Uint8Array(20).fill(0xff) : hash("sha1", content.data));
      else value.set(violation ? value.fill(0xff) : hash(HASHES[algorithm]!, content.data));
      return { algorithm, value };
    }));
  }
}
