/** Wrong NCPs, for HDLC-Lite and SPI. */
import { flip, indexOf } from "../../../../reference/common/bytes.ts";
import { decodeHdlc, delimit, encodeHdlc, ESCAPE, FLAG } from "../../../../reference/spinel/hdlc.ts";
import { propertyId } from "../../../../reference/spinel/properties.ts";
import { SPI_HEADER, SPI_PREFIX } from "../../../../reference/spinel/spi.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { drops, spiHeader, type Tamper } from "../tampering.ts";
import type { NcpShape } from "./shape.ts";

const { waive, tamper } = faultMakers<NcpShape>();
const spi = { variant: "spi" };

/** Spoils every other header that announces a frame, so that the frames still get through. */
const garbles: Tamper = () => {
  let count = 0;
  const announces = (wire: Uint8Array): boolean => wire.length === SPI_PREFIX + SPI_HEADER && wire[SPI_PREFIX + 3] > 0;
  return { writes: (wire) => announces(wire) && count++ % 2 === 0 ? flip(wire, SPI_PREFIX) : undefined };
};

export const framingFaults: Fault<NcpShape>[] = [
  waive("spinel/A.1.2/discard"),
  tamper("no-xon-escape", "spinel/A.1.2/escape", "escapes only 7E and 7D", () => ({
    writes: (wire) => delimit(decodeHdlc(wire).unescaped, [FLAG, ESCAPE]),
  })),
  tamper("checksum-after-escapes", "spinel/A.1.2/fcs", "gets the checksum wrong where a value has an escape", () => ({
    writes(wire): Uint8Array | undefined {
      const { frame, unescaped } = decodeHdlc(wire);
      return frame[2] === propertyId("MAC_SCAN_PERIOD") && frame.includes(0xf8) ? delimit(flip(unescaped)) : undefined;
    },
  })),
  tamper(
    "no-f8",
    "spinel/A.1.2/unescape",
    "does not know the escape of F8",
    drops((wire) => indexOf(wire, Uint8Array.of(0x32, ESCAPE, 0xd8)) >= 0),
  ),
  tamper(
    "empty-frame-error",
    "spinel/A.1.2/flags",
    "reports a parse error for a run of flags",
    () => ({
      reads: (wire) => wire[0] === FLAG && wire[1] === FLAG ? [encodeHdlc(Uint8Array.of(0x80)), wire] : undefined,
    }),
  ),
  tamper(
    "needs-opening-flag",
    "spinel/A.1.2/delimit",
    "wants two flags between frames",
    drops((wire) => wire[0] !== FLAG),
  ),
  tamper("overflow-hangs", "spinel/A.1.2/recover", "loses the frame after an overflow", () => {
    const lengths: number[] = [];
    return drops((wire) => lengths[lengths.push(wire.length) - 2] > 2000)();
  }),

  tamper("garbled-header", "spinel/A.2.1/pattern", "sometimes sends the pattern 11", garbles, spi),
  tamper("reserved-bit", "spinel/A.2.1/reserved-zero", "sets a reserved bit", spiHeader((byte) => byte | 0x04), spi),
  tamper("wrong-crc", "spinel/A.2.1/crc", "gets a checksum wrong", () => ({
    writes: (wire) => indexOf(wire, Uint8Array.of(6, 6, 1)) > 0 ? flip(wire) : undefined,
  }), spi),
  waive("spinel/A.2.1/bad-pattern", spi),
  tamper("strict-reserved", "spinel/A.2.1/reserved-ignored", "takes reserved bits for part of the pattern", () => ({
    reads: (wire) => wire[SPI_PREFIX] & 0x1c ? wire.with(SPI_PREFIX, 0) : undefined,
  }), spi),
  tamper("no-rst", "spinel/A.2.1/reset-bit", "never sets RST", spiHeader((byte) => byte & ~0x80), spi),
  tamper("ignores-recv-len", "spinel/A.2.1/resend", "counts whatever was clocked as delivered", () => ({
    reads: (wire) => wire.with(SPI_PREFIX + 1, 0xff),
  }), spi),
  waive("spinel/A.2.1/crc-check", spi),
  waive("spinel/A.2.1/crc-short", spi),
  tamper("no-ccf", "spinel/A.2.1/ccf", "never sets CCF", spiHeader((byte) => byte & ~0x20), spi),
];
