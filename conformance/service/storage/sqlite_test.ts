import { freshSqlite, storageTests } from "./storage_support.ts";

storageTests("SQLite", freshSqlite);
