import { crashTests } from "./crash_support.ts";
import { freshSqlite } from "./storage/storage_support.ts";

crashTests("SQLite", freshSqlite, ["server", "agent"]);
