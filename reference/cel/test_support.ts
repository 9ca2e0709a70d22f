/** Generated logs, for specimens, tests and the benchmark. */
import { concat, littleEndian, utf8 } from "../common/bytes.ts";
import { hash, type HashName } from "../common/crypto/hash.ts";

const sized = (bytes: Uint8Array): Uint8Array => concat(littleEndian(bytes.length, 4), bytes);

/** The ima-ng template data of a made-up file. */
export function imaData(number: number): Uint8Array {
  const path = utf8(`/usr/lib/x86_64-linux-gnu/library-${number}.so\0`);
  return concat(sized(concat(utf8("sha256:\0"), hash("sha256", path))), sized(path));
}

export function nativeImaRecord(number: number, bank: HashName = "sha1"): Uint8Array {
  const data = imaData(number);
  return concat(littleEndian(10, 4), hash(bank, data), sized(utf8("ima-ng")), sized(data));
}

/** A firmware log with the SHA-256 bank, of events given as their PCR, type and data. */
export function nativeFirmwareLog(events: [number, number, Uint8Array][]): Uint8Array {
  const header = concat(utf8("Spec ID Event03\0"), [0, 0, 0, 0, 0, 2, 0, 2, 1, 0, 0, 0, 11, 0, 32, 0, 0]);
  return concat(
    concat(littleEndian(0, 4), littleEndian(3, 4), new Uint8Array(20), sized(header)),
    ...events.map(([pcr, type, data]) => {
      const digest = type === 3 ? new Uint8Array(32) : hash("sha256", data);
      return concat(littleEndian(pcr, 4), littleEndian(type, 4), [1, 0, 0, 0, 11, 0], digest, sized(data));
    }),
  );
}
