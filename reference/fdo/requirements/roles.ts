export const DEVICE = ["device"];
export const MANUFACTURER = ["manufacturer"];
export const RENDEZVOUS = ["rendezvous"];
export const OWNER = ["owner"];
/** Whoever makes or extends a voucher. */
export const VOUCHER = ["voucher"];
export const SERVERS = ["manufacturer", "rendezvous", "owner"];
export const CLIENTS = ["device", "owner"];
export const TO0 = ["owner", "rendezvous"];
export const TO1 = ["device", "rendezvous"];
export const TO2 = ["device", "owner"];
export const ALL = ["device", ...SERVERS];
