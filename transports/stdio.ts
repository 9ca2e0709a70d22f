/** `stdio:`: this process's own standard streams, as the far end of another's `exec:`. */
import { LinkError, type Listener } from "./link.ts";
import { PeerListener } from "./listener.ts";
import { StreamLink } from "./stream.ts";
import { afterScheme, badUri } from "./uri.ts";

/** It has one link. Once that is closed, `accept` rejects. */
export function listenStdio(uri: string): Listener {
  if (afterScheme(uri) !== "") throw badUri(uri, "nothing follows stdio:");
  const listener = new PeerListener("stdio:", () => Promise.resolve());
  const input = Deno.stdin.readable.getReader();
  const ended = new LinkError("closed", "The standard streams are closed.");
  listener.arrive(
    new StreamLink({
      read: async () => (await input.read()).value ?? null,
      write: (bytes) => Deno.stdout.write(bytes),
      explain: () => ended,
      close(): void {
        listener.fail(ended);
        input.cancel().catch(() => {});
      },
    }),
  );
  return listener;
}
