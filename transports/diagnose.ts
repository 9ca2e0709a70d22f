/** What `assay doctor` says about a link itself, before any protocol is spoken. */
import { LinkError } from "./link.ts";
import { open } from "./open.ts";
import { within } from "./time.ts";
import { parseNetwork, redact, schemeOf } from "./uri.ts";

export interface Diagnosis {
  ok: boolean;
  /** A sentence. One that is not `ok` names the cause and the mend. */
  text: string;
}

const CONNECT_TIMEOUT = 3000;
/** Milliseconds for which a program must stay up, and for which a port is heard. */
const SETTLING = 200;

/** Checks the link step by step, and stops at the first step that fails. Sends nothing that a protocol would act on. */
export async function diagnose(uri: string): Promise<Diagnosis[]> {
  const found: Diagnosis[] = [];
  try {
    for await (const text of steps(uri)) found.push({ ok: true, text });
  } catch (error) {
    if (!(error instanceof LinkError)) throw error;
    found.push({ ok: false, text: error.message });
  }
  return found;
}

/** Yields what is in order, and throws what is not. */
async function* steps(uri: string): AsyncGenerator<string> {
  switch (schemeOf(uri)) {
    case "serial":
      return yield* serialSteps(uri);
    case "i2c":
      return yield* (await import("./i2c/diagnose.ts")).i2cSteps(uri);
    case "exec":
    case "exec-pty":
      await overhear(uri);
      return yield `${redact(uri)} starts, and keeps running.`;
    case "udp":
      await (await open(uri, { timeout: CONNECT_TIMEOUT })).close();
      return yield "The address resolves. With UDP, only a request can show whether a device is there.";
    case "http":
    case "https": {
      const address = parseNetwork(uri, "open");
      (await (await import("./tcp.ts")).connect(uri, address, { timeout: CONNECT_TIMEOUT })).close();
      return yield connected(uri);
    }
    default:
      await (await open(uri, { timeout: CONNECT_TIMEOUT })).close();
      yield connected(uri);
  }
}

function connected(uri: string): string {
  const { url, port } = parseNetwork(uri, "open");
  const secured = ["tls:", "https:"].includes(url.protocol) ? ", and its certificate is accepted" : "";
  return `${url.hostname}:${port} accepts a connection${secured}.`;
}

async function* serialSteps(uri: string): AsyncGenerator<string> {
  const [{ describeLine, parseSerial }, { holders }] = await Promise.all([
    import("./serial/settings.ts"),
    import("./device_file.ts"),
  ]);
  const settings = parseSerial(uri);
  const { path } = settings;
  const heard = await overhear(uri);
  yield `${path} is a serial port, and you may use it.`;
  yield `Its driver takes ${describeLine(settings)}. The device must be set to the same.`;
  // The program behind a pseudo-terminal always has it open.
  const others = /^\/dev\/(pts\/|ttys)/.test(Deno.realPathSync(path)) ? [] : holders(path);
  if (others.length > 0) {
    throw new LinkError("busy", `${path} is also open in ${others.join(", ")}, which will take replies: close that.`);
  }
  if (looksLikeWrongRate(heard)) {
    throw new LinkError(
      "io",
      `What the device sends unasked looks like framing errors: its rate is probably not ${settings.baud}. ` +
        "Try baud=9600, 57600, 115200, 460800 or 1000000.",
    );
  }
  if (heard.length > 0) yield `The device sent ${heard.length} bytes unasked.`;
}

/** A receiver that is too fast sees each slow bit as a long run, so its bytes are zeros followed by ones. */
function looksLikeWrongRate(heard: number[]): boolean {
  const runs = heard.filter((byte) => [0x00, 0x80, 0xc0, 0xe0, 0xf0, 0xf8, 0xfc, 0xfe, 0xff].includes(byte));
  return heard.length >= 16 && runs.length > 0.9 * heard.length;
}

/** Opens the link, and gives the first of what arrives unasked. Throws if the link ends meanwhile. */
async function overhear(uri: string): Promise<number[]> {
  const link = await open(uri);
  const heard: number[] = [];
  const listen = async (): Promise<void> => {
    while (heard.length < 4096) heard.push(...(await link.read()).bytes.subarray(0, 4096));
  };
  try {
    await within(SETTLING, listen());
    return heard;
  } finally {
    await link.close();
  }
}
