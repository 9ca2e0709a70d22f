/** How a polled I2C device's replies are told from its idle bytes. */
export interface PolledReply {
  /** How many bytes to read first. */
  first: number;
  /** From those bytes, the whole reply's length, or undefined while there is no reply. It may be less than `first`. */
  length(head: Uint8Array): number | undefined;
  /**
   * What a second read gives: the bytes after those already read (`continue`, the default), or the reply from its
   * start again (`restart`).
   */
  rest?: "continue" | "restart";
  /** For `reply=long`, where in one long read the reply begins, or undefined if nowhere. At 0 when absent. */
  start?(bytes: Uint8Array): number | undefined;
}

/** What a protocol tells the I2C transport. */
export interface I2cOptions {
  reply?: PolledReply;
  /** How many bytes to read after this write and a repeated start, as of a register. They are the next message. */
  readAfter?(written: Uint8Array): number | undefined;
  /** Whether messages begin with the address byte, as they do on the wire. A polled reply gets the host's. */
  addressed?: boolean;
  /** The C library to load in place of the system's. */
  libc?: string;
}

export interface OpenOptions {
  /** Gives up connecting, with the signal's reason. It has no effect on a link that is open. */
  signal?: AbortSignal;
  /** Milliseconds allowed for connecting. */
  timeout?: number;
  /** The IP address to connect to, so that the host's name is not resolved again. TLS and HTTP still use the name. */
  address?: string;
  /** PEM text: a further authority to trust, and the client's own certificate and key. */
  tls?: { ca?: string; cert?: string; key?: string };
  i2c?: I2cOptions;
}

export interface ListenOptions {
  /** Closes the listener. */
  signal?: AbortSignal;
  /** PEM text: the server's certificate chain and key. */
  tls?: { cert: string; key: string };
}

export const DEFAULT_CONNECT_TIMEOUT = 10_000;
