import t from 'tap';
import { sharedStart } from '#src/system/text.js';

t.test('a text that starts another shares all of itself with it', async (t) => {
  t.equal(sharedStart('/imu', '/imu/accel'), 4);
  t.equal(sharedStart('/imu/accel', '/imu'), 4);
  t.equal(sharedStart('/imu/gyro', '/imu/accel'), 5);
  t.equal(sharedStart('', 'imu'), 0);
});
