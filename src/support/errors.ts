/** Bad input or a missing tool. The command line prints the message alone and exits with status 2. */
export class UserError extends Error {
  override name = 'UserError';
}

/** QEMU or the runner failed. It says nothing about the guest, so it never becomes a guest's verdict. */
export class InfrastructureError extends Error {
  override name = 'InfrastructureError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
