import { badUri, parseDevice } from "../uri.ts";

export interface LineSettings {
  baud: number;
  bits: number;
  parity: "none" | "even" | "odd";
  stop: number;
  flow: "none" | "hardware" | "software";
}

export interface SerialSettings extends LineSettings {
  path: string;
  /** The line that is wired to the device's reset. */
  reset?: "dtr" | "rts";
  /** Milliseconds for which that line is asserted. */
  pulse: number;
}

export const DEFAULT_LINE: LineSettings = { baud: 115200, bits: 8, parity: "none", stop: 1, flow: "none" };

export function parseSerial(uri: string): SerialSettings {
  const names = ["baud", "bits", "parity", "stop", "flow", "reset", "pulse"] as const;
  const { path, parameters } = parseDevice(uri, names, "serial:/dev/ttyUSB0?baud=115200");
  if (parameters.text("reset")?.toLowerCase() === "rts" && parameters.text("flow")?.toLowerCase() === "hardware") {
    throw badUri(uri, "hardware flow control needs RTS, so reset=rts cannot have it");
  }
  return {
    path,
    baud: parameters.integer("baud", 1, 100_000_000) ?? DEFAULT_LINE.baud,
    bits: parameters.integer("bits", 5, 8) ?? DEFAULT_LINE.bits,
    parity: parameters.choice("parity", ["none", "even", "odd"]) ?? DEFAULT_LINE.parity,
    stop: parameters.integer("stop", 1, 2) ?? DEFAULT_LINE.stop,
    flow: parameters.choice("flow", ["none", "hardware", "software"]) ?? DEFAULT_LINE.flow,
    reset: parameters.choice("reset", ["dtr", "rts"]),
    pulse: parameters.integer("pulse", 1, 10_000) ?? 100,
  };
}

export function describeLine({ baud, bits, parity, stop, flow }: LineSettings): string {
  return `${baud} baud, ${bits}${parity[0].toUpperCase()}${stop}, ${flow === "none" ? "no" : flow} flow control`;
}
