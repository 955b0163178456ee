import { getSystemErrorMap } from 'node:util';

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

/** The `code` of a system or SQLite error: `ENOENT`, `SQLITE_FULL`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** "no such file or directory", without the code, system call and path that Node wraps around it. */
export function describeSystemError(error: unknown): string {
  if (codeOf(error) === 'EISDIR') return 'it is a folder';
  const errno = (error as NodeJS.ErrnoException | null | undefined)?.errno;
  return (errno !== undefined && getSystemErrorMap().get(errno)?.[1]) || messageOf(error);
}
