import { InputError } from "../errors.ts";

export interface PemBlock {
  label: string;
  bytes: Uint8Array;
}

export function toPem(label: string, bytes: Uint8Array): string {
  return `-----BEGIN ${label}-----\n${bytes.toBase64().replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

/** Every block in the text (RFC 7468), whatever stands around them. Throws an `InputError` for a damaged one. */
export function parsePem(text: string): PemBlock[] {
  const blocks: PemBlock[] = [];
  const begin = /-----BEGIN ([\w #]{1,80})-----/g;
  for (let match; (match = begin.exec(text));) {
    const label = match[1];
    const wrong = (what: string): InputError => new InputError(`PEM block ${blocks.length + 1} (${label}) ${what}.`);
    const end = text.indexOf(`-----END ${label}-----`, begin.lastIndex);
    if (end < 0) throw wrong("has no END line; the file may be cut short");
    const body = text.slice(begin.lastIndex, end);
    if (body.includes("Proc-Type:")) {
      throw wrong("has OpenSSL's old encryption; convert it with `openssl pkcs8 -topk8`");
    }
    try {
      // A key pasted from JSON or an environment variable has its line ends written as \n.
      blocks.push({ label, bytes: Uint8Array.fromBase64(body.replace(/\s|\\[rn]/g, "")) });
    } catch {
      throw wrong("is not base64 between its BEGIN and END lines");
    }
    begin.lastIndex = end;
  }
  return blocks;
}
