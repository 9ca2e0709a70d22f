import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { hex } from "../../reference/common/bytes.ts";
import { readCapture } from "../../reference/common/input/capture.ts";
import { envelop } from "../envelope.ts";
import { renderReport } from "../mod.ts";
import { TEST_VERDICTS } from "../model.ts";
import { HOSTILE_TEXT, sampleReport } from "../test_support.ts";

const render = (report, format) => renderReport(envelop(report), format);
const hostile = sampleReport(TEST_VERDICTS, HOSTILE_TEXT);
const plain = sampleReport(TEST_VERDICTS);

for (const format of ["html", "junit", "markdown", "csv", "json", "text"]) {
  Deno.test(`${format} carries no control character of a device's, and says when it was a simulator`, async () => {
    const text = await render(hostile, format);
    assert.match(text, /=cmd\(\)/);
    assert.doesNotMatch(text, /[^\P{Cc}\n\r\t]|\u202e/u);
    const simulated = sampleReport(["pass"], "Acme", { device: { name: "Acme", identity: {}, simulator: true } });
    assert.match(await render(simulated, format), format === "csv" ? /"Acme","yes"/ : /the device is a simulator/);
  });
}

for (const format of ["html", "junit", "markdown"]) {
  Deno.test(`a device's text adds no element to ${format}`, async () => {
    const tags = async (report) =>
      (await render(report, format)).match(format === "markdown" ? /<\w|^```|^#+ /gm : /<\/?[a-z!]\w*/g);
    assert.deepEqual(await tags(hostile), await tags(plain));
  });
}

Deno.test("no cell of the CSV is a formula, and each row has every column", async () => {
  const rows = (await render(hostile, "csv")).slice(1).trimEnd().split("\r\n");
  const cells = rows.map((row) => [...row.matchAll(/"((?:[^"]|"")*)"(?:,|$)/gy)].map(([, cell]) => cell));
  assert.deepEqual(cells.map(({ length }) => length), Array(TEST_VERDICTS.length + 1).fill(13));
  assert.deepEqual(cells.flat().flatMap((cell) => cell.split(";")).filter((cell) => /^\s*[=+\-@]/.test(cell)), []);
  assert.deepEqual(cells.slice(1).map((row) => row[9]), TEST_VERDICTS);
});

Deno.test("JUnit is never green for a run that is inconclusive or incomplete", async () => {
  assert.match(await render(plain, "junit"), /<testsuites name="Assay" tests="6" failures="1" errors="1" skipped="2"/);
  assert.match(await render(sampleReport(["skipped"]), "junit"), /errors="1"/);
  assert.match(await render(sampleReport(["pass"], "Acme", { complete: false }), "junit"), /The run is incomplete/);
});

Deno.test("the PDF is a certificate only where the report certifies, and holds no action", async () => {
  const pdf = async (report) => Buffer.from(await render(report, "pdf")).toString("latin1");
  assert.match(await pdf(sampleReport(["pass"])), /\(Certificate of conformance\)/);
  const other = await pdf(hostile);
  assert.match(other, /\(Conformance test report\)/);
  assert.doesNotMatch(other, /\/(JavaScript|URI|Launch|OpenAction)\b/);
});

for (const target of ["tcp://127.0.0.1:7000", "udp://127.0.0.1:7000", "serial:/dev/ttyUSB0"]) {
  Deno.test(`the capture of a run on ${target} reads back as its transcript`, async () => {
    const report = sampleReport(["pass", "fail"], HOSTILE_TEXT, { target });
    const read = readCapture(await render(report, "pcapng")).map(({ dir, bytes }) => [dir, hex(bytes)]);
    assert.deepEqual(
      read,
      report.runs[0].tests.flatMap(({ transcript }) => transcript.map(({ dir, hex }) => [dir, hex])),
    );
  });
}
