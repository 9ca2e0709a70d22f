/** The options that say who signs a report: a key file, an encrypted one, or an outside command. */
import type { Command } from "commander";
import { fromUtf8 } from "../../reference/common/bytes.ts";
import { isPrivate, type Key, parseKeys } from "../../reference/common/crypto/mod.ts";
import { InputError } from "../../reference/common/errors.ts";
import { decodeText } from "../../reference/common/input/text.ts";
import { unwrap } from "../../reference/common/input/unwrap.ts";
import { parseCertificates } from "../../reference/common/x509/certificate.ts";
import { PAYLOAD_TYPE } from "../../reports/envelope.ts";
import { chainFor, checkSigningKey, keySigner, signEnvelope, type Signer } from "../../reports/sign.ts";
import { naming, readFile } from "../engine/files.ts";
import { hookFrom } from "../engine/hooks.ts";

export interface SigningOptions {
  key?: string;
  cert?: string;
  passphraseFile?: string;
  signCommand?: string;
}

const COMMAND_TIMEOUT = 120_000;

export function addSigningOptions(command: Command): Command {
  return command
    .option("--key <pem>", "sign the report with this key; with --sign-command, its public key")
    .option("--cert <pem>", "the signer's certificate and those above it, to go into the report")
    .option("--passphrase-file <file>", "the passphrase of an encrypted key; or set ASSAY_KEY_PASSPHRASE")
    .option("--sign-command <command>", "signs its standard input, or $ASSAY_FILE, and prints the signature");
}

/** Undefined where no signing is asked for. It signs once on trial, so that a wrong key shows before a long run. */
export async function signerFrom(options: SigningOptions): Promise<Signer | undefined> {
  const { key: keyPath, cert, signCommand } = options;
  const certificates = cert === undefined
    ? undefined
    : naming(cert, () => parseCertificates(readFile(cert, "The certificate file")));
  const keys = keyPath === undefined ? undefined : readKeys(keyPath, options);
  if (signCommand === undefined) {
    if (!keys && certificates) throw new InputError("--cert needs --key or --sign-command to sign with.");
    return keys && naming(keyPath!, () => keySigner(keys.find(isPrivate) ?? keys[0], certificates));
  }
  const key = keys?.[0] ??
    (certificates?.find(({ basicConstraints }) => !basicConstraints?.ca) ?? certificates?.[0])?.key;
  if (!key) throw new InputError("--sign-command needs the signer's public key, with --key or --cert.");
  checkSigningKey(key);
  const signer = {
    key,
    chain: certificates && chainFor(key, certificates),
    sign: (data: Uint8Array) => signOutside(signCommand, data),
  };
  await signEnvelope({ payloadType: PAYLOAD_TYPE, payload: "", signatures: [] }, signer);
  return signer;
}

function readKeys(path: string, { passphraseFile }: SigningOptions): Key[] {
  const file = readFile(path, "The key file");
  let passphrase = passphraseFile === undefined
    ? Deno.env.get("ASSAY_KEY_PASSPHRASE")
    : decodeText(readFile(passphraseFile, "The passphrase file"))?.split(/\r?\n/)[0];
  if (passphrase === undefined && fromUtf8(file)?.includes("BEGIN ENCRYPTED")) {
    if (!Deno.stdin.isTerminal()) {
      throw new InputError(`${path} is encrypted; give --passphrase-file, or set ASSAY_KEY_PASSPHRASE.`);
    }
    passphrase = askUnseen(`Passphrase for ${path}: `);
  }
  return naming(path, () => parseKeys(file, { passphrase }));
}

function askUnseen(question: string): string {
  const typed: number[] = [];
  const key = new Uint8Array(1);
  Deno.stdin.setRaw(true);
  Deno.stderr.writeSync(new TextEncoder().encode(question));
  try {
    while (Deno.stdin.readSync(key) && ![0x0a, 0x0d, 0x04].includes(key[0])) {
      if (key[0] === 0x03) throw new InputError("No passphrase was given.");
      if (key[0] !== 0x7f && key[0] !== 0x08) typed.push(key[0]);
      else while ((typed.pop() ?? 0) >> 6 === 2);
    }
  } finally {
    Deno.stdin.setRaw(false);
    console.error();
  }
  return new TextDecoder().decode(Uint8Array.from(typed));
}

async function signOutside(command: string, input: Uint8Array): Promise<Uint8Array> {
  const { ok, output, error } = await hookFrom(command)({
    args: {},
    input,
    signal: AbortSignal.timeout(COMMAND_TIMEOUT),
  });
  if (!ok) throw new InputError(`The signing command failed: ${error}`);
  return unwrap(output).bytes;
}
