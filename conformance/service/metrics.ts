/** Prometheus's text format. */
import type { Database } from "./service.ts";

const BUCKET_SECONDS = [0.005, 0.025, 0.1, 0.5, 2.5, 10];

export class Metrics {
  readonly #requests = new Map<string, number>();
  readonly #buckets = BUCKET_SECONDS.map(() => 0);
  #count = 0;
  #seconds = 0;

  /** `route` is a pattern, so no user can add labels. */
  observe(route: string, status: number, seconds: number): void {
    const labels = `route="${route}",status="${status}"`;
    this.#requests.set(labels, (this.#requests.get(labels) ?? 0) + 1);
    BUCKET_SECONDS.forEach((limit, index) => this.#buckets[index] += Number(seconds <= limit));
    this.#count++;
    this.#seconds += seconds;
  }

  async text(db: Database): Promise<string> {
    const active = ["queued", "running"] as const;
    const runs = await db.selectFrom("runs").select(({ fn }) => ["status", fn.countAll().as("count")])
      .where("status", "in", active).groupBy("status").execute();
    const lines = [
      "# TYPE assay_requests_total counter",
      ...[...this.#requests].map(([labels, count]) => `assay_requests_total{${labels}} ${count}`),
      "# TYPE assay_request_seconds histogram",
      ...BUCKET_SECONDS.map((limit, index) => `assay_request_seconds_bucket{le="${limit}"} ${this.#buckets[index]}`),
      `assay_request_seconds_bucket{le="+Inf"} ${this.#count}`,
      `assay_request_seconds_sum ${this.#seconds}`,
      `assay_request_seconds_count ${this.#count}`,
      "# TYPE assay_runs gauge",
      ...active.map((status) =>
        `assay_runs{status="${status}"} ${runs.find((row) => row.status === status)?.count ?? 0}`
      ),
      "# TYPE process_resident_memory_bytes gauge",
      `process_resident_memory_bytes ${Deno.memoryUsage().rss}`,
    ];
    return `${lines.join("\n")}\n`;
  }
}
