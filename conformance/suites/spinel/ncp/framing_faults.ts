/** Wrong NCPs, for HDLC-Lite and SPI. */
import { flip, indexOf } from "../../../../reference/common/bytes.ts";
import { COMMANDS } from "../../../../reference/spinel/commands.ts";
import { command, withHeader } from "../../../../reference/spinel/frame.ts";
import { decodeHdlc, delimit, encodeHdlc, ESCAPE, FLAG } from "../../../../reference/spinel/hdlc.ts";
import { propertyId } from "../../../../reference/spinel/properties.ts";
import { SPI_HEADER, SPI_PREFIX } from "../../../../reference/spinel/spi.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { lineFaults } from "../line_faults.ts";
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
  ...lineFaults,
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
  waive("spinel/A.1/flow-control", { variant: "minimal" }),
  tamper("checks-too-late", "spinel/A.1.2/discard", "carries out a damaged SET, and holds back only the reply", () => ({
    reads(wire): Uint8Array | undefined {
      const { frame, fcs } = decodeHdlc(wire);
      return !fcs && frame[1] === COMMANDS.SET.id ? encodeHdlc(frame.with(0, 0x80)) : undefined;
    },
  })),
  tamper("overflow-restarts", "spinel/A.1.2/recover", "crashes on an overflow, and is soon back", () => ({
    reads: (wire) => wire.length > 2000 ? encodeHdlc(withHeader(command("RESET"), {})) : undefined,
  })),
  tamper("overflow-hangs", "spinel/A.1.2/recover", "loses the frame after an overflow", () => {
    const lengths: number[] = [];
    return drops((wire) => lengths[lengths.push(wire.length) - 2] > 2000)();
  }),

  tamper("garbled-header", "spinel/A.2.1/pattern", "sometimes sends the pattern 11", garbles, spi),
  tamper("wrong-crc", "spinel/A.2.1/crc", "gets a checksum wrong", () => ({
    writes: (wire) => indexOf(wire, Uint8Array.of(6, 6, 1)) > 0 ? flip(wire) : undefined,
  }), spi),
  tamper("no-rst", "spinel/A.2.1/reset-bit", "never sets RST", spiHeader((byte) => byte & ~0x80), spi),
  tamper("ignores-recv-len", "spinel/A.2.1/resend", "counts whatever was clocked as delivered", () => ({
    reads: (wire) => wire.with(SPI_PREFIX + 1, 0xff),
  }), spi),
  waive("spinel/A.2.1/crc-short", spi),
];
