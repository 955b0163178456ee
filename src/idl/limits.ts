/** Past any of these the compiler refuses at once, so that no file can make it slow or overflow its stack. */
export const LIMITS = {
  sourceBytes: 1 << 20,
  nesting: 32,
  nameLength: 128,
  operators: 256,
  functions: 4096,
  creations: 32,
  parameters: 32,
  capacity: 65536,
  /** One shared page: SG_BUFFER_BYTES. */
  bufferBytes: 4096,
  errors: 100,
} as const;
