/** The share of a run that goes on RSA keys, which are made once in a process. */
import { generateRsaKey } from "../../../reference/common/crypto/mod.ts";
import { runSuite } from "../../engine/run.ts";
import { suite as tam } from "../otrp/tam/suite.ts";
import { suite as tee } from "../otrp/tee/suite.ts";

const PKI = new URL("../../../reference/tee/pki.ts", import.meta.url).href;

/** Every RSA key, certificate and spare key of the test hierarchy, in a process that has none yet. */
const COLD_START = `
  const { testPki, SPARE_KEYS } = await import(${JSON.stringify(PKI)});
  const [pki, start] = [testPki("RSA-2048"), performance.now()];
  for (const holder of ["tam", "rival", "administrator", "tee", "firmware", "provider", "successor"]) pki.identity(holder);
  pki.identity("tam", true);
  for (let index = 0; index < SPARE_KEYS; index++) pki.spareKey(index);
  console.log(Math.round(performance.now() - start));
`;

const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", COLD_START], env: { NO_COLOR: "1" } })
  .output();
console.log(`The whole RSA hierarchy, made once in a process: ${new TextDecoder().decode(stdout).trim()} ms`);

for (const suite of [tee, tam]) {
  Deno.bench(
    `${suite.name}, every test with RSA keys`,
    { group: "rsa", baseline: suite === tee, n: 3, warmup: 1 },
    async () => {
      const { verdict } = await runSuite(suite, { target: "sim:?variant=rsa" }, { transcripts: false });
      if (verdict !== "pass") throw new Error(`The run is ${verdict}.`);
    },
  );
}

Deno.bench(
  "generating one RSA-2048 key, for scale",
  { group: "rsa", n: 5, warmup: 0 },
  () => void generateRsaKey(2048),
);
