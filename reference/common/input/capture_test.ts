import assert from "node:assert/strict";
import * as fc from "fast-check";
import { bigEndian, concat, flip, fromUtf8, littleEndian, utf8 } from "../bytes.ts";
import { InputError } from "../errors.ts";
import { quick } from "../test_support.ts";
import { readCapture } from "./capture.ts";

const [CLIENT, SERVER] = [50000, 8080];

function frame(protocol, toServer, payload, fragment = 0) {
  const addresses = toServer ? [10, 0, 0, 1, 10, 0, 0, 2] : [10, 0, 0, 2, 10, 0, 0, 1];
  const ip = concat(
    [0x45, 0],
    bigEndian(20 + payload.length, 2),
    [0, 7],
    bigEndian(fragment, 2),
    [64, protocol, 0, 0],
    addresses,
  );
  // A VLAN tag before it, and Ethernet's padding after.
  return concat(new Uint8Array(12), [0x81, 0, 0, 5, 8, 0], ip, payload, [0, 0, 0]);
}

const ports = (toServer, server = SERVER) =>
  concat(...(toServer ? [CLIENT, server] : [server, CLIENT]).map((port) => bigEndian(port, 2)));
const udp = (toServer, text, server) => frame(17, toServer, concat(ports(toServer, server), [0, 0, 0, 0], utf8(text)));
/** The sequence numbers wrap round after two bytes. */
const tcp = (toServer, offset, text, flags = 0x10) =>
  frame(
    6,
    toServer,
    concat(ports(toServer), bigEndian(offset - 2, 4), [0, 0, 0, 0, 0x50, flags, 0, 0, 0, 0, 0, 0], utf8(text)),
  );
const opening = [tcp(true, -1, "", 0x02), tcp(false, -1, "", 0x12)];

function pcap(frames, word = littleEndian) {
  const records = frames.map((bytes, index) =>
    concat(...[index, 0, bytes.length, bytes.length].map((n) => word(n, 4)), bytes)
  );
  return concat(...[0xa1b2c3d4, 0x40002, 0, 0, 65535, 1].map((n) => word(n, 4)), ...records);
}

const texts = (frames, options) =>
  readCapture(pcap(frames), options).map(({ dir, bytes }) => `${dir} ${fromUtf8(bytes)}`);

Deno.test("TCP is put in order, without what was sent twice", () => {
  const frames = [
    ...opening,
    tcp(true, 3, "def"),
    tcp(true, 0, "abc"),
    tcp(true, 2, "cdefg"),
    tcp(false, 0, "ok"),
    tcp(false, 0, "ok"),
  ];
  assert.equal(texts(frames).join().replaceAll(",to-device ", ""), "to-device abcdefg,from-device ok");
  assert.deepEqual(readCapture(pcap(frames, bigEndian)), readCapture(pcap(frames)));
});

Deno.test("a hole in a stream, TLS, and a file cut short are refused, so no device is blamed for them", () => {
  assert.throws(() => texts([...opening, tcp(true, 0, "ab"), tcp(true, 5, "f")]), /lacks 3 bytes/);
  assert.throws(() => texts([...opening, tcp(true, 0, "\x16\x03\x01\x00\x05\x01")]), /TLS/);
  assert.throws(() => readCapture(pcap([udp(true, "a"), udp(false, "b")]).subarray(0, -1)), /cut short after packet 1/);
});

Deno.test("HTTP is read as messages, with chunks and an interim response", () => {
  const request = "POST /a?b HTTP/1.1\r\nContent-Length: 2\r\n\r\nhi";
  const response =
    "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n";
  const frames = [
    ...opening,
    tcp(true, 0, request.slice(0, 9)),
    tcp(true, 9, request.slice(9)),
    tcp(false, 0, response),
  ];
  assert.deepEqual(texts(frames, { deviceIs: "client" }), ["from-device hi", "to-device abc"]);
  assert.deepEqual(readCapture(pcap(frames)).map(({ http }) => http.path ?? http.status), ["/a?b", 200]);
});

Deno.test("other traffic must be chosen away, and IP fragments are joined", () => {
  const whole = concat(ports(true), [0, 0, 0, 0], utf8("eight by and more"));
  const frames = [
    udp(true, "dns", 53),
    frame(17, true, whole.subarray(16), 2),
    frame(17, true, whole.subarray(0, 16), 0x2000),
    udp(false, "b"),
  ];
  assert.throws(() => texts(frames), /ports 53, 8080; choose with --port/);
  assert.deepEqual(texts(frames, { ports: [SERVER] }), ["to-device eight by and more", "from-device b"]);
});

Deno.test("a damaged capture gives messages or a clear error", async () => {
  const file = pcap([
    ...opening,
    tcp(true, 0, "GET / HTTP/1.1\r\n\r\n"),
    tcp(false, 0, "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n"),
  ]);
  await fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(file.length - 1), fc.nat(255)), { maxLength: 4 }), (changes) => {
      try {
        assert.ok(readCapture(changes.reduce((bytes, [at, mask]) => flip(bytes, at, mask), file)).length > 0);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }),
    quick,
  );
});
