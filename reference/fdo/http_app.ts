import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { FdoServer } from "./server.ts";
import { MAX_MESSAGE_BYTES } from "./wire.ts";

/** The server as a Hono application, to mount in a larger one or to hand to `Deno.serve`, with or without TLS. */
export function fdoApp(server: FdoServer): Hono {
  return new Hono().post("/fdo/:version/msg/:type", bodyLimit({ maxSize: MAX_MESSAGE_BYTES }), async ({ req }) => {
    const bytes = new Uint8Array(await req.arrayBuffer());
    const reply = server.handleHttp({ bytes, http: { method: req.method, path: req.path, headers: req.header() } });
    return new Response(new Uint8Array(reply.bytes), reply.http);
  });
}
