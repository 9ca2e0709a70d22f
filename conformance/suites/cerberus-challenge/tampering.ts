/** Ways to make the reference root of trust wrong: for the faults of one suite, and the impostors of the other. */
import * as commands from "../../../reference/cerberus-challenge/messages.ts";
import type { CommandName, RequestOf, ResponseOf } from "../../../reference/cerberus-challenge/messages.ts";
import type { RecordOf } from "../../../reference/common/layout.ts";
import { type Content, errorContent } from "../../../reference/cerberus-challenge/header.ts";
import type { Rot } from "../../../reference/cerberus-challenge/rot/rot.ts";
import type { RotPort } from "../../../reference/cerberus-challenge/rot/serve.ts";
import type { Volatile } from "../../../reference/cerberus-challenge/rot/state.ts";
import { signed } from "../../../reference/cerberus-challenge/session.ts";
import { fixedKey, named } from "../../../reference/cerberus-challenge/pki.ts";
import { type CertificateOptions, issueCertificate, readCertificate } from "../../../reference/common/x509/mod.ts";
import type { Packet } from "../../../reference/mctp/packet.ts";

export interface Tamper {
  /** Changes the device, once. */
  rot?(rot: Rot): void;
  /** Changes the endpoint of each connection. */
  port?(port: RotPort): void;
  /** Milliseconds by which the response to these bytes is late. */
  delay?(wire: Uint8Array): number;
}

interface Interception<N extends CommandName> {
  rot: Rot;
  /** Undefined where it is malformed. */
  request: RequestOf<N> | undefined;
  payload: Uint8Array;
  secure: boolean;
  proceed(): Content;
}

/** `handle` answers one command, or leaves it to the reference by giving nothing. */
export function intercept<N extends CommandName>(name: N, handle: (call: Interception<N>) => Content | void): Tamper {
  const { code, request: layout } = commands.commandOf(name);
  return {
    rot(rot): void {
      const execute = rot.execute.bind(rot);
      rot.execute = (content, secure) => {
        const proceed = (): Content => execute(content, secure);
        if (content.code !== code) return proceed();
        const { payload } = content;
        return handle({ rot, request: layout.decodeExactly(payload) as RequestOf<N>, payload, secure, proceed }) ??
          proceed();
      };
    },
  };
}

export function refusing<N extends CommandName>(
  name: N,
  when: (call: Interception<N>) => unknown = () => true,
): Tamper {
  return intercept(name, (call) => when(call) ? errorContent(commands.ErrorCode.unspecified) : undefined);
}

/** Changes the payload of each successful response. */
export function reshaping<N extends CommandName>(
  name: N,
  change: (payload: Uint8Array, call: Interception<N>) => Uint8Array,
): Tamper {
  return intercept(name, (call) => {
    const { code, payload } = call.proceed();
    return { code, payload: code === commands.ERROR_COMMAND ? payload : change(payload, call) };
  });
}

export const shortened = (payload: Uint8Array): Uint8Array => payload.subarray(0, -1);

/** Changes fields of each successful response. A signature that is left alone is made anew. */
export function editing<N extends CommandName>(
  name: N,
  change: (response: ResponseOf<N>, request: RequestOf<N>, rot: Rot) => Partial<ResponseOf<N>>,
): Tamper {
  const layout = commands.commandOf(name).response!;
  return reshaping(name, (payload, call) => {
    const response = layout.decodeExactly(payload)!;
    const changes = change(response as ResponseOf<N>, call.request!, call.rot);
    const fields: Record<string, unknown> = { ...response, ...changes };
    if ("signature" in layout.slots && !("signature" in changes)) {
      const unsigned = layout.encode({ ...fields, signature: new Uint8Array(0) } as never);
      fields.signature = signed(call.rot.state.stored.identity.alias.key, call.payload, unsigned);
    }
    return layout.encode(fields as never);
  });
}

type SessionResponse = RecordOf<typeof commands.SESSION_RESPONSE>;

export function editingKeyExchange(change: (response: SessionResponse) => Partial<SessionResponse>): Tamper {
  return editing("keyExchange", ({ data }) => {
    const response = commands.SESSION_RESPONSE.decodeExactly(data);
    return response ? { data: commands.SESSION_RESPONSE.encode({ ...response, ...change(response) }) } : {};
  });
}

/** Issues the Alias certificate anew. `damage` then changes its bytes. */
export function reissuingAlias(
  options: Partial<CertificateOptions>,
  damage?: (bytes: Uint8Array) => Uint8Array,
): Tamper {
  return {
    rot({ state: { stored } }): void {
      const { deviceId, alias: { key } } = stored.identity;
      const issuer = { key: fixedKey("device id"), certificate: readCertificate(deviceId) };
      const bytes = issueCertificate(key, { ...named("Alias"), ...options }, issuer);
      stored.identity = { ...stored.identity, alias: { key, certificate: damage?.(bytes) ?? bytes } };
    },
  };
}

/** Does more at each reset. `before` is what the reset has cleared. */
export function resetting(also: (rot: Rot, before: Volatile) => void): Tamper {
  return {
    rot(rot): void {
      const reset = rot.reset.bind(rot);
      rot.reset = () => {
        const before = rot.state.live;
        reset();
        also(rot, before);
      };
    },
  };
}

export function surviving(part: keyof Volatile): Tamper {
  return resetting(({ state }, before) => Object.assign(state.live, { [part]: before[part] }));
}

/** Changes what is sent after hearing each transaction. */
export function rewiring(change: (sent: Uint8Array[], heard: Uint8Array, port: RotPort) => Uint8Array[]): Tamper {
  return {
    port(port): void {
      const hear = port.hear.bind(port);
      port.hear = (wire) => change(hear(wire), wire, port);
    },
  };
}

/** Changes the packets of each response, and wraps them properly. */
export function repacking(change: (packets: Packet[], port: RotPort) => Packet[]): Tamper {
  return rewiring((sent, _, port) => {
    const frames = sent.map((wire) => port.binding.unwrap(wire));
    if (frames.length === 0 || frames.some(({ flaw }) => flaw)) return sent;
    const { to = 0, from = 0 } = frames[0];
    return change(frames.map(({ packet }) => packet!), port).map((packet) => port.binding.wrap(packet, { to, from }));
  });
}

/** Changes the response to each whole message. */
export function responding(change: (response: Uint8Array, request: Uint8Array) => Uint8Array | undefined): Tamper {
  return {
    port(port): void {
      const respond = port.respond.bind(port);
      port.respond = (request) => {
        const response = respond(request);
        return response && change(response, request);
      };
    },
  };
}
