/** A service on loopback for tests and benchmarks, with members who hold API tokens. */
import { pause } from "../../transports/time.ts";
import { createOrganisation } from "./accounts.ts";
import { issue } from "./credentials.ts";
import type { RunView } from "./runs.ts";
import { newId, type Service } from "./service.ts";
import { openService, openSite, type ServiceOptions } from "./start.ts";
import type { Role } from "./storage/tables.ts";
import { work } from "./work/worker.ts";

/** A service that is not given `data` gets a folder of its own. */
export async function testService(
  options: Partial<ServiceOptions> & { concurrency?: number } = {},
): Promise<Service & AsyncDisposable & { url: string; events: Record<string, unknown>[] }> {
  const events: Record<string, unknown>[] = [];
  const cleanUp = new AsyncDisposableStack();
  const data = options.data ?? cleanUp.adopt(Deno.makeTempDirSync(), (path) => Deno.remove(path, { recursive: true }));
  const service = cleanUp.use(
    await openService({ log: (event, fields) => events.push({ event, ...fields }), ...options, data }),
  );
  const { url } = cleanUp.use(await openSite(service, { host: "127.0.0.1", port: 0 }));
  const shutdown = new AbortController();
  const working = work(service, options.concurrency ?? 2, shutdown.signal);
  cleanUp.defer(() => (shutdown.abort(), working));
  return { ...service, url, events, [Symbol.asyncDispose]: () => cleanUp.disposeAsync() };
}

export class Client {
  constructor(
    public url: string,
    readonly token?: string,
    readonly id: string = "",
    readonly organisationId: string = "",
  ) {}

  /** `at` is as in `POST /runs`. */
  send(at: string, body?: unknown): Promise<Response> {
    const [method, path] = at.split(" ");
    const headers = {
      "content-type": "application/json",
      ...(this.token && { authorization: `Bearer ${this.token}` }),
    };
    return fetch(`${this.url}/api/v1${path}`, {
      method,
      headers,
      body: body === undefined ? undefined : JSON.stringify(body),
    });
  }

  async status(at: string, body?: unknown): Promise<number> {
    const response = await this.send(at, body);
    await response.body?.cancel();
    return response.status;
  }

  /** Throws with the status and the reason where it is refused. */
  async call<T = { id: string }>(at: string, body?: unknown): Promise<T> {
    const response = await this.send(at, body);
    const text = await response.text();
    if (!response.ok) throw new Error(`${response.status} ${text}`);
    return text && JSON.parse(text);
  }

  async addDevice(
    target: string | undefined,
    name: string = newId(),
    suite: string = "spinel.ncp",
    more: object = {},
  ): Promise<string> {
    return (await this.call("POST /devices", { name, suite, profile: { target, ...more } })).id;
  }

  /** Waits for the run to end, or to meet `until`. */
  watch(id: string, until: (run: RunView) => unknown = ({ finished }) => finished): Promise<RunView> {
    return eventually(async () => {
      const run = await this.call<RunView>(`GET /runs/${id}`);
      return until(run) ? run : undefined;
    });
  }

  async run(deviceId: string, request: object = {}): Promise<RunView> {
    return await this.watch((await this.call("POST /runs", { deviceId, ...request })).id);
  }
}

/** The deadline is only against a hang. */
export async function eventually<T>(look: () => Promise<T | undefined | false>): Promise<T> {
  for (const end = Date.now() + 120_000; Date.now() < end; await pause(50)) {
    const value = await look();
    if (value) return value;
  }
  throw new Error("What the test waits for has not happened.");
}

/** A member with an API token, in a new organisation unless one is given. No password opens the account. */
export async function member(
  service: Pick<Service, "db" | "limits"> & { url: string },
  { role = "admin", operator = false, organisationId }: { role?: Role; operator?: boolean; organisationId?: string } =
    {},
): Promise<Client> {
  const id = newId();
  organisationId ??= await createOrganisation(service.db, id);
  const user = {
    id,
    email: `${id}@example.org`,
    password_hash: "scrypt$2$1$1$00$00",
    role,
    operator: Number(operator),
  };
  await service.db.insertInto("users").values({ ...user, organisation_id: organisationId, created: 0 }).execute();
  const { secret } = await issue(service, "token", { organisationId, subject: id });
  return new Client(service.url, secret, id, organisationId);
}
