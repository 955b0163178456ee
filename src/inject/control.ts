/** Controls are experiments whose result is known beforehand. One that fails puts earlier verdicts in doubt. */

/** It is never retried, as that would hide that verdicts already given may be wrong. */
export class ControlFailure extends Error {
  override name = 'ControlFailure';
}
