// A process that holds a read transaction on a file until its parent lets go, so that no writer reuses the file's pages.
import { open } from 'lmdb';

const database = open({ path: process.argv[2], noSubdir: true, readOnly: true });
const reader = database.useReadTransaction();
// A reader that is killed keeps its place, and makes the file grow until LMDB next looks for dead ones.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
process.once('disconnect', () => {
  reader.done();
  void database.close();
});
process.send?.('held');
