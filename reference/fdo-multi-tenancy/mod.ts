/**
 * FIDO's note on multi-tenancy: a tenant id, plain or encrypted, in a voucher entry.
 *
 * @module
 */
export { requirements } from "./requirements.ts";
export { encryptTenant, plainTenant, readTenant, TenantField, type TenantKeys } from "./tenant.ts";
