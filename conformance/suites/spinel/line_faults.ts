/** The faults of framing that an NCP and a host can have alike. */
import { decodeHdlc, delimit, ESCAPE, FLAG } from "../../../reference/spinel/hdlc.ts";
import type { Id } from "../../../reference/spinel/requirements.ts";
import { SPI_PREFIX } from "../../../reference/spinel/spi.ts";
import { type Fault, faultMakers, type Shape } from "../../engine/mod.ts";
import { drops, spiHeader, type Tamper } from "./tampering.ts";

type Either = Shape & { id: Id; tamper: Tamper };

const { waive, tamper } = faultMakers<Either>();
const spi = { variant: "spi" };

export const lineFaults: Readonly<Fault<Either>>[] = [
  waive("spinel/A.1/flow-control"),
  waive("spinel/A.1.2/discard"),
  tamper("no-xon-escape", "spinel/A.1.2/escape", "escapes only 7E and 7D", () => ({
    writes: (wire) => delimit(decodeHdlc(wire).unescaped, [FLAG, ESCAPE]),
  })),
  tamper(
    "needs-opening-flag",
    "spinel/A.1.2/delimit",
    "wants two flags between frames",
    drops((wire) => wire[0] !== FLAG),
  ),

  tamper("reserved-bit", "spinel/A.2.1/reserved-zero", "sets a reserved bit", spiHeader((byte) => byte | 0x04), spi),
  waive("spinel/A.2.1/bad-pattern", spi),
  tamper("strict-reserved", "spinel/A.2.1/reserved-ignored", "takes reserved bits for part of the pattern", () => ({
    reads: (wire) => wire[SPI_PREFIX] & 0x1c ? wire.with(SPI_PREFIX, 0) : undefined,
  }), spi),
  tamper("always-rst", "spinel/A.2.1/reset-bit", "never clears RST", spiHeader((byte) => byte | 0x80), spi),
  waive("spinel/A.2.1/crc-check", spi),
  tamper("demands-crc", "spinel/A.2.1/crc-optional", "checks a checksum that its peer does not offer", () => ({
    reads: (wire) => wire.with(SPI_PREFIX, wire[SPI_PREFIX] | 0x40),
  }), spi),
  tamper("no-ccf", "spinel/A.2.1/ccf", "never sets CCF", spiHeader((byte) => byte & ~0x20), spi),
];
