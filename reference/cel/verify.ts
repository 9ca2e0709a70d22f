/** The kind `cel`: an event log in any encoding, or a native one. */
import { concatAll } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { Field, Verifier, VerifyOptions } from "../common/verifier.ts";
import { LogJudge } from "./judge.ts";
import {
  eachRecord,
  type Encoding,
  encodingOf,
  ENCODINGS,
  isBinary,
  LogStream,
  MAX_WHOLE_BYTES,
  readLog,
  writeLog,
} from "./log.ts";
import { Malformed } from "./model.ts";
import { fieldOf } from "./print.ts";
import { EDITIONS, requirements } from "./requirements.ts";

function chosenEncoding({ extra }: VerifyOptions): Encoding | undefined {
  const chosen = extra?.logEncoding as Encoding | undefined;
  if (chosen === undefined || ENCODINGS.includes(chosen)) return chosen;
  throw new InputError(`--log-encoding takes one of ${ENCODINGS.join(", ")}.`);
}

const isNumbered = (encoding?: Encoding): boolean => encoding !== "pcclient" && encoding !== "ima";

export const celVerifier: Required<Verifier> = {
  kind: "cel",
  catalogue: requirements,
  editions: EDITIONS,
  verify({ bytes }, options) {
    const [judge, encoding] = [new LogJudge(options), chosenEncoding(options) ?? encodingOf(bytes)];
    eachRecord(bytes, encoding, (record) => judge.add(record, isNumbered(encoding)));
    return judge.end(encoding);
  },
  async verifyStream(chunks, options) {
    const judge = new LogJudge(options);
    const stream: LogStream = new LogStream(
      (one) => judge.add(one, isNumbered(stream.encoding)),
      chosenEncoding(options),
    );
    // CBOR is one item, which has to be read whole.
    let whole: Uint8Array[] | undefined;
    let length = 0;
    for await (const chunk of chunks) {
      if (length === 0 && chunk.length > 0 && !isBinary(stream.encoding ?? encodingOf(chunk))) whole = [];
      length += chunk.length;
      if (whole && length > MAX_WHOLE_BYTES) {
        throw new InputError(`A log in CBOR or JSON may have ${MAX_WHOLE_BYTES} bytes; a larger one has to be TLV.`);
      }
      (whole ?? stream).push(chunk);
    }
    if (whole) return await celVerifier.verify({ bytes: concatAll(whole) }, options);
    stream.end();
    return judge.end(stream.encoding!);
  },
  inspect({ bytes }, options) {
    const encoding = chosenEncoding(options) ?? encodingOf(bytes);
    const fields: Field[] = [];
    eachRecord(bytes, encoding, (record) => {
      const { offset } = record;
      fields.push(
        record instanceof Malformed ? { name: "error", value: record.message, offset } : fieldOf(record, fields.length),
      );
    });
    return [{ name: "encoding", value: encoding }, ...fields];
  },
  convert: ({ bytes }, format, options) => writeLog(readLog(bytes, chosenEncoding(options)), format as "tlv"),
};
