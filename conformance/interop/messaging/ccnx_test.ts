import assert from "node:assert/strict";
import { join } from "node:path";
import { ccnxVerifier, parseName, writePacket } from "../../../reference/ccnx-messages/mod.ts";
import { hex, utf8 } from "../../../reference/common/bytes.ts";
import { runProgram, tryProgram } from "../peers.ts";
import { barePython, pythonCommand } from "./peers.ts";

/** ccnpy needs this version. */
const PYTHON = pythonCommand("3.13");
const ignore = (await tryProgram([...PYTHON, "-V"])).code !== 0;

Deno.test("ccnpy reads Assay's Content Objects, and writes the same bytes and checksum", { ignore }, async () => {
  const command = await barePython(
    PYTHON,
    "ccnpy==0.1.4",
    "crc32c==2.7.1",
    "jsbeautifier==1.15.1",
    "editorconfig==0.12.4",
    "six==1.16.0",
  );
  for (const [uri, size] of [["ccnx:/a", 1], ["ccnx:/assay/interop/object", 1400]]) {
    const fields = { type: "object", name: parseName(uri), payloadType: 0, payload: utf8("x".repeat(size)) };
    const { stdout } = await runProgram([...command, join(import.meta.dirname, "ccnpy_peer.py")], {
      stdin: writePacket(fields),
    });
    assert.equal(ccnxVerifier.verify({ bytes: stdout }, {}).aspects.validation, "good");
    assert.equal(hex(stdout), hex(writePacket({ ...fields, signer: { algorithm: "crc32c" } })));
  }
});
