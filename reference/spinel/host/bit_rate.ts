/** The hunt for a UART's bit rate (A.1.1). */
import type { Link } from "../../../transports/link.ts";
import type { Environment } from "../../common/endpoint.ts";
import { command } from "../frame.ts";
import type { Id } from "../requirements.ts";
import { Host, SpinelError } from "./host.ts";

const BIT_RATES = [115200, 230400, 1_000_000];

/** The first rate at which the NCP answers NOOP. Each link that `openAt` gives is closed again. */
export async function findBitRate(
  openAt: (bitRate: number) => Promise<Link>,
  env: Environment<Id>,
): Promise<number | undefined> {
  for (const bitRate of BIT_RATES) {
    const link = await openAt(bitRate);
    try {
      await Host.over(link, env).request(command("NOOP"));
      return bitRate;
    } catch (error) {
      if (!(error instanceof SpinelError)) throw error;
    } finally {
      await link.close();
    }
  }
  return undefined;
}
