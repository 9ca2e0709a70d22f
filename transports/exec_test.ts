import assert from "node:assert/strict";
import { commandWords } from "./command.ts";
import { open } from "./open.ts";
import { bytes, fails, keepsContract, readExactly, text, tidyTest } from "./test_support.ts";

const windows = Deno.build.os === "windows";

Deno.test("a command is split as a shell splits it, and nothing is expanded", () => {
  assert.deepEqual(commandWords(String.raw`exec: a  'b c'"d\"\n" e\ f '' $HOME * '|'`), [
    "a",
    'b cd"\\n',
    "e f",
    "",
    "$HOME",
    "*",
    "|",
  ]);
  for (const bad of ["exec:", "exec:a 'b", "exec:a \\", "exec:a | b"]) {
    assert.throws(() => commandWords(bad), { code: "bad-uri" });
  }
});

for (const scheme of ["exec", "exec-pty"]) {
  tidyTest(`${scheme}: every byte passes unchanged`, async () => {
    const link = await open(`${scheme}:cat`);
    await keepsContract(link, link);
  }, windows);

  tidyTest(`${scheme}: an exit gives the last output, then the status and the error output`, async () => {
    const link = await open(`${scheme}:sh -c 'printf bye; echo no radio >&2; sleep 60 & exit 3'`);
    assert.equal(text(await readExactly(link, 3)), "bye");
    await fails(link.read(), "closed", /status 3[^]*no radio/);
    await link.close();
    await fails(open(`${scheme}:./absent-program`), "not-found");
    await fails(open(`${scheme}:/etc/passwd`), "permission");
  }, windows);

  tidyTest(`${scheme}: close ends a program that neither reads nor heeds SIGTERM`, async () => {
    const link = await open(`${scheme}:sh -c 'trap "" TERM; echo $$; sleep 60'`);
    const pid = Number(text((await link.read()).bytes));
    const stuck = fails(link.write(new Uint8Array(1 << 20)), "closed");
    await link.close();
    await stuck;
    assert.throws(() => Deno.kill(pid, 0), Deno.errors.NotFound);
  }, windows);

  tidyTest(`${scheme}: stdio: is its far end, and lets its process exit once closed`, async () => {
    const script = `const { listen } = await import("${import.meta.resolve("./open.ts")}");
      const listener = await listen("stdio:");
      const link = await listener.accept();
      await link.write((await link.read()).bytes);
      await listener.close();`;
    const link = await open(`${scheme}:'${Deno.execPath()}' eval '${script}'`);
    await link.write(bytes("hello"));
    assert.equal(text(await readExactly(link, 5)), "hello");
    await fails(link.read(), "closed", /status 0/);
    await link.close();
  }, windows);
}
