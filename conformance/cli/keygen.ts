import { existsSync } from "node:fs";
import { type Command, Option } from "commander";
import { generateKey, keyToPem, publicKey } from "../../reference/common/crypto/mod.ts";
import { InputError } from "../../reference/common/errors.ts";
import { systemRandom } from "../../reference/common/random.ts";
import { keyId } from "../../reports/sign.ts";
import { writeFile } from "../engine/files.ts";
import { print } from "./terminal.ts";

const CURVES = { ed25519: "Ed25519", p256: "P-256", p384: "P-384" } as const;

export function define(command: Command): void {
  command.requiredOption("--out <name>", "write NAME.pem and NAME.pub.pem")
    .addOption(new Option("--type <type>").choices(Object.keys(CURVES)).default("ed25519"))
    .action(({ out, type }: { out: string; type: keyof typeof CURVES }) => {
      const name = out.replace(/\.pem$/, "");
      const [secret, open] = [`${name}.pem`, `${name}.pub.pem`];
      const taken = [secret, open].find((path) => existsSync(path));
      if (taken) throw new InputError(`${taken} exists, and a key is never overwritten; choose another name.`);
      const key = generateKey(CURVES[type], systemRandom);
      writeFile(secret, keyToPem(key), 0o600);
      writeFile(open, keyToPem(publicKey(key)));
      print(`Wrote ${secret}, which signs, and ${open}, for those who check. The key's id is ${keyId(key)}.`);
    });
}
