/** Multi-part operations (5.9.5), around the handler of any command. */
import { hex } from "../../common/bytes.ts";
import { joinParts } from "../client.ts";
import { type ArgName, type Args, type CommandName, ERRORS } from "../editions.ts";
import { LIMITS, refuse, type Session, type State } from "./state.ts";

/** Longer data in a response goes out in parts. */
const CHUNK_BYTES = 1024;

function sizeOf(args: Args): number {
  return Object.values(args).reduce((sum: number, value) => sum + (value instanceof Uint8Array ? value.length : 0), 0);
}

/** A refusal ends the operation, since its handle is taken out first. */
export function inParts(
  state: State,
  session: Session,
  name: CommandName,
  args: Args,
  run: (args: Args) => Args,
): Args {
  const { moreData, operation: handle, ...part } = args;
  const concurrent = state.has("concurrent-operations");
  const key = handle ? hex(handle) : "";
  const held = session.operations.get(key);
  session.operations.delete(key);
  state.check("dpe/5.9.5/operation-handle", handle !== undefined && !held);
  if (held && held.name !== name) refuse();
  const operation = held ?? { name, input: {} };
  const given = Object.keys(part) as ArgName[];
  const again = given.some((one) => one in operation.input && !(operation.input[one] instanceof Uint8Array));
  state.check("dpe/5.9.5/late-data", operation.output !== undefined && given.length > 0);
  if (!operation.output) {
    state.check("dpe/5.9.5/repeated", again);
    const backward = state.rules.waived("dpe/5.9.5/same-result");
    operation.input = backward ? joinParts(part, operation.input) : joinParts(operation.input, part);
    if (sizeOf(operation.input) > LIMITS.operationBytes) refuse();
    if (!moreData) operation.output = run(operation.input);
  }
  let out = operation.output ?? {};
  if (operation.output) {
    if (!out.data || out.data.length <= CHUNK_BYTES) return out;
    operation.output = { ...out, data: out.data.subarray(CHUNK_BYTES) };
    out = { data: out.data.subarray(0, CHUNK_BYTES), moreData: true };
  } else if (session.operations.size >= LIMITS.operations) refuse(ERRORS.internal);
  const next = concurrent ? state.newHandle() : undefined;
  if (state.rules.waived("dpe/5.9.5/unguessable")) next?.fill(0, 2);
  session.operations.set(next ? hex(next) : "", operation);
  return { ...out, operation: next };
}
