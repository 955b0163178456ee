/** Compiles src/ before the tests, since the compiled command starts several times faster than its source. */
import { execaSync } from 'execa';

export default function setup() {
  execaSync('tsc', ['--noCheck'], { preferLocal: true });
}
