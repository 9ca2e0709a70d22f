/** A loopback HTTP proxy with one destination. It lets `fetch` speak TLS for a name to an address chosen beforehand. */
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export async function openTunnel(host: string, port: number): Promise<{ url: string; close(): void }> {
  const sockets = new Set<Socket>();
  const hold = (socket: Socket): Socket => {
    sockets.add(socket);
    return socket.on("error", () => socket.destroy()).on("close", () => sockets.delete(socket));
  };
  const server = createServer((near) =>
    // Whatever the CONNECT request names, the destination is the same.
    hold(near).once("data", () => {
      const far = hold(connect(port, host, () => {
        near.write("HTTP/1.1 200 OK\r\n\r\n");
        near.pipe(far).pipe(near);
      }));
      far.on("error", () => near.destroy());
    })
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close(): void {
      server.close();
      sockets.forEach((socket) => socket.destroy());
    },
  };
}
