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
  return runNcp(openPort(link, { ...DEFAULT_BINDING, ...options }, "ncp", env), env, options);
}

export async function runNcp(port: Port, env: Environment<Id>, options: NcpOptions): Promise<void> {
  const ncp = new Ncp(env, port, options);
  try {
    await port.run((frame) => ncp.receive(frame));
  } finally {
    ncp.stop();
  }
}
