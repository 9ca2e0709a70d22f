import { requestHead } from "../../../reference/tee/http.ts";
import type { Message } from "../../../transports/link.ts";
import type { Wire } from "../../engine/mod.ts";

export interface Posted extends Message {
  status: number;
  /** The TAM's next message. An error page is none. */
  next?: Uint8Array;
}

/** Posts to a TAM as a broker does. An empty body opens a session. */
export async function post(wire: Wire, type: string, body: Uint8Array, labelled: string = type): Promise<Posted> {
  const head = requestHead(type, body);
  // Some TAMs refuse an opening request that has no media type.
  const response = await wire.request(body, { ...head, headers: { ...head.headers, "content-type": labelled } });
  const status = response.http?.status ?? 200;
  return { ...response, status, next: status < 300 && response.bytes.length > 0 ? response.bytes : undefined };
}
