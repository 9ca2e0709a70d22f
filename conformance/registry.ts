/** Every specification, a line each. */
export {};
