import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import { quick } from "../../../reference/common/test_support.ts";
import { decodeTlv, encodeTlv } from "../../../reference/weave-tlv/mod.ts";
import { anyElement, anyTag, essence } from "../../../reference/weave-tlv/test_support.ts";
import { assay, tempFolder } from "../../test_support.ts";
import { python, runProgram, tryProgram } from "../peers.ts";
import { barePython, matterTlv } from "./peers.ts";

const MATTER_TYPES = {
  int: 0,
  uint: 4,
  bool: 8,
  float: 10,
  text: 12,
  bytes: 16,
  null: 20,
  structure: 21,
  array: 22,
  list: 23,
};

/** An element as @matter/types lists it, which gives a profile with the vendor in its low half. */
function flatten({ type, tag, value }) {
  const profile = tag?.form === "qualified"
    ? tag.profile * 0x10000 + tag.vendor
    : tag?.form === "common"
    ? 0
    : undefined;
  const head = [MATTER_TYPES[type], profile, tag?.number];
  return Array.isArray(value)
    ? [[...head, undefined], ...value.flatMap(flatten), [24, undefined, undefined, undefined]]
    : [[...head, value ?? undefined]];
}

Deno.test("Weave TLV goes both ways with @matter/types", async () => {
  const matter = await matterTlv();
  const tags = anyTag.filter(({ form, vendor, profile }) => form !== "implicit" && vendor + profile !== 0);
  await fc.assert(
    fc.property(anyElement(tags), (element) => {
      const theirs = matter.decode(encodeTlv(element));
      const listed = theirs.map(({ tag, typeLength: { type, value: flag }, value }) => [
        type,
        tag?.profile,
        tag?.id,
        type === 8 ? flag : type <= 4 ? BigInt(value) : type === 16 ? new Uint8Array(value) : value ?? undefined,
      ]);
      assert.deepEqual(listed, flatten(element));
      assert.deepEqual(essence(decodeTlv(new Uint8Array(matter.encode(theirs)))), essence(element));
    }),
    quick,
  );
});

Deno.test("zcbor holds a converted value against the documented CDDL model", async () => {
  using folder = tempFolder();
  const page = Deno.readTextFileSync(new URL("../../../docs/weave-tlv-cddl.md", import.meta.url));
  const model = folder.file("identity.cddl", /```cddl\n([^`]*)/.exec(page)[1]);
  const zcbor = join(dirname(await python("zcbor==0.9.1", "cbor2==5.6.5")), "zcbor");
  const fits = async (fields) => {
    const value = Object.entries(fields).map(([number, value]) => (
      { type: typeof value === "string" ? "text" : "uint", value, tag: { form: "context", number: Number(number) } }
    ));
    const cbor = folder.file("identity.cbor");
    await assay([
      "convert",
      folder.file("identity.tlv", encodeTlv({ type: "structure", value })),
      "--to",
      "cbor",
      "--out",
      cbor,
    ]);
    return await tryProgram([zcbor, "validate", "-c", model, "-t", "identity", "-i", "-", "--input-as", "cbor"], {
      stdin: Deno.readFileSync(cbor),
    });
  };
  const identity = { 1: 0x235an, 3: 10n, 5: 1n, 6: "SERIAL", 7: "1.0" };
  const { code, stderr } = await fits(identity);
  assert.equal(code, 0, stderr);
  for (const change of [{ 1: 0n }, { 6: 6n }, { 9: 1n }]) {
    assert.notEqual((await fits({ ...identity, ...change })).code, 0);
  }
});

Deno.test("zbar reads the QR code that Assay draws, and Assay reads qrencode's", async () => {
  using folder = tempFolder();
  const [label, picture] = ["1V:FFF1$P:13$S:LAMP: 1$C:07KP74$", folder.file("label.png")];
  await assay(["convert", folder.file("label.txt", label), "--to", "png", "--out", picture]);
  assert.equal((await runProgram(["zbarimg", "--quiet", "--raw", "--nodbus", picture])).text, `${label}\n`);
  for (const type of ["PNG", "PNG32"]) {
    await runProgram(["qrencode", "-t", type, "-o", picture, label]);
    assert.equal((await assay(["convert", picture, "--to", "text"])).stdout, `${label}\n`);
  }
});

Deno.test("OpenWeave's device manager connects to the reference node, identifies it and pings it", async () => {
  const command = await barePython(["python3"], "openweave==0.3", "six==1.16.0");
  // It listens on every interface, so it runs in a network namespace that has only loopback.
  const isolated = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];
  const node = [Deno.execPath(), "run", "-A", "--no-check", join(import.meta.dirname, "openweave_node.ts")];
  const { text } = await runProgram([...isolated, ...node, ...command, join(import.meta.dirname, "openweave_peer.py")]);
  assert.match(text, /pinged 18b4300000000002 fff1 INTEROP/);
});
