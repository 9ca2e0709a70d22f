import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { cannotOpen } from "../device_file.ts";
import { ERRNO, Libc, O_NOCTTY, O_RDWR, pinned } from "../libc.ts";
import { listen, open } from "../open.ts";
import { bytes, fails, keepsContract, pause, readExactly, text, tidyTest } from "../test_support.ts";
import { openBareLoop, startEcho } from "./bench_support.ts";
import { TTY } from "./termios.ts";

const notLinux = Deno.build.os !== "linux";
const test = (name: string, fn: () => Promise<void>, ignore = Deno.build.os === "windows") =>
  tidyTest(name, fn, ignore);
const terminals = () =>
  notLinux ? 0 : [...Deno.readDirSync("/proc/self/fd")].filter(({ name }) => {
    try {
      return /^\/dev\/pt/.test(Deno.readLinkSync(`/proc/self/fd/${name}`));
    } catch {
      return false;
    }
  }).length;

test("a pseudo-terminal serves peer after peer, and link after link", async () => {
  const listener = await listen("pty:");
  let far = await listener.accept();
  for (let i = 0; i < 3; i++) await keepsContract(await open(listener.uri), far);
  const next = listener.accept();
  await far.close();
  far = await next;
  await keepsContract(await open(listener.uri), far);
  await listener.close();
  await fails(far.read(), "closed");
});

test("a port can be listened on", async () => {
  const cable = await listen("pty:");
  const far = await cable.accept();
  const listener = await listen(`${cable.uri}?baud=9600`);
  for (let i = 0; i < 2; i++) await keepsContract(await listener.accept(), far);
  await listener.close();
  await cable.close();
});

test("stty reads back the settings", async () => {
  const listener = await listen("pty:");
  const stty = async (query: string) => {
    await (await open(listener.uri + query)).close();
    const { stdout } = await new Deno.Command("stty", { args: ["-a", "-F", listener.uri.slice(7)] }).output();
    return text(stdout);
  };
  const has = (shown: string, flags: string) => {
    for (const flag of flags.split(" ")) assert.ok(shown.split(/[\s;]+/).includes(flag), `${flag} in ${shown}`);
  };
  has(await stty(""), "115200 cs8 -parenb -cstopb -crtscts -ixon clocal cread -icanon -echo -isig -opost -icrnl");
  has(await stty("?baud=9600&stop=2&flow=hardware"), "9600 cstopb crtscts -ixon");
  const software = await stty("?baud=3000000&flow=software");
  has(software, "3000000 ixon ixoff -crtscts");
  assert.match(software, /start = \^Q; stop = \^S;[^]*min = 1; time = 0/);
  await listener.close();
}, notLinux || !["/usr/bin/stty", "/bin/stty"].some(existsSync));

test("any rate is set, and what the driver drops is reported", async () => {
  const listener = await listen("pty:");
  await (await open(`${listener.uri}?baud=250000`)).close();
  await fails(open(`${listener.uri}?parity=even&bits=7`), "unsupported", /bits=7 or parity=even/);
  await fails(open(`${listener.uri}?reset=dtr`), "unsupported", /no DTR line/);
  await listener.close();
}, notLinux);

test("absent, busy, forbidden, unplugged and not a terminal are told apart", async () => {
  await fails(open("serial:/dev/ttyAbsent"), "not-found", /does not exist/);
  await fails(open("serial:/dev/null"), "unsupported", /not a serial port/);
  await fails(open("serial:/dev/null?buad=1"), "bad-uri", /valid ones are baud/);
  assert.equal(cannotOpen("/dev/null", ERRNO.EACCES, "", () => "").code, "permission");
  const listener = await listen("pty:");
  const link = await open(listener.uri);
  await fails(open(listener.uri), "busy", notLinux ? /busy/ : new RegExp(`process ${Deno.pid}`));
  const reading = fails(link.read(), "unplugged");
  await listener.close();
  await reading;
  await fails(link.write(bytes("x")), "unplugged");
  await link.close();
});

test("a peer's exclusive claim does not outlive it", async () => {
  const listener = await listen("pty:");
  const far = await listener.accept();
  const libc = new Libc();
  const fd = libc.open(listener.uri.slice(7), O_RDWR | O_NOCTTY);
  const exclusive = () => {
    const TIOCGEXCL = 0x80045440;
    const flag = pinned(4);
    assert.equal(libc.ioctl(fd, TIOCGEXCL, flag), 0);
    return flag.getInt32(0, true);
  };
  libc.ioctl(fd, TTY.TIOCEXCL);
  assert.equal(exclusive(), 1);
  libc.call.write(fd, bytes("x"), 1n);
  await far.read();
  assert.equal(exclusive(), 0);
  libc.call.close(fd);
  libc.close();
  await listener.close();
}, notLinux);

test("close ends a write that flow control holds back, and leaves no descriptor", async () => {
  const before = terminals();
  const listener = await listen("pty:");
  const far = await listener.accept();
  const link = await open(`${listener.uri}?flow=software`);
  await far.write(bytes("\x13!"));
  assert.equal(text((await link.read()).bytes), "!");
  const stuck = fails(link.write(bytes("held")), "closed");
  await pause(20);
  await link.close();
  await stuck;
  await listener.close();
  assert.ok(terminals() <= before);
});

test("a peer that always answers at once does not starve timers", async () => {
  const echo = await startEcho();
  const bare = openBareLoop(echo.path);
  bare.roundTrips(bytes("ping"), 3);
  bare.close();
  const link = await open(echo.uri);
  let fired = false;
  setTimeout(() => fired = true, 30);
  while (!fired) {
    await link.write(bytes("ping"));
    assert.equal(text(await readExactly(link, 4)), "ping");
  }
  await link.close();
  await echo.stop();
});
