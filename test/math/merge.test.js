import t from 'tap';
import { mergeSorted } from '#src/math/merge.js';

t.test('merges in order, the earlier sequence first on a tie', async (t) => {
  const merged = mergeSorted([['1a', '3a'], [], ['0c', '1c', '4c']], parseInt);
  t.same([...merged], ['0c', '1a', '1c', '3a', '4c']);
});
