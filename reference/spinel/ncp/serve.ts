import type { Link } from "../../../transports/link.ts";
import type { Environment } from "../../common/endpoint.ts";
import { type Binding, DEFAULT_BINDING } from "../binding.ts";
import { openPort, type Port } from "../port.ts";
import type { Id } from "../requirements.ts";
import { Ncp, type NcpOptions } from "./ncp.ts";

/** Runs a reference NCP on a link until the link ends. */
export function serveNcp(
  link: Link,
  env: Environment<Id>,
  options: NcpOptions & Partial<Binding> = {},
): Promise<void> {
  const port = openPort(link, { ...DEFAULT_BINDING, ...options }, "ncp", env);
  return runNcp(new Ncp(env, port, options), port);
}

export async function runNcp(ncp: Ncp, port: Port): Promise<void> {
  try {
    await port.run((frame) => ncp.receive(frame));
  } finally {
    ncp.stop();
  }
}
