/** The review draft of version 2.0. OFL 1.3, whose certificates are not X.509, is not supported. */
export const EDITION = "1.3.0.14";
