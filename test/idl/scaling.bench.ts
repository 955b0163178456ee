/** npx vitest bench --run test/idl: its summary gives the ratio of the two times. */
import { bench } from 'vitest';
import { analyse, emit, summarize, summaryText } from '../../src/idl/index.js';
import { chain } from './arbitrary.js';

for (const count of [100, 1000]) {
  const source = chain(count);
  const compile = () => {
    const { model } = analyse(source, 'chain.idl');
    summaryText(summarize(model));
    emit(model);
  };
  bench(`${count} functions`, compile, { time: 3000 });
}
