import fc from 'fast-check';
import t from 'tap';
import { EnuFrame, toEcef } from '#src/math/geodesy.js';
import { assertClose, largestDifference } from '../support/numeric.js';

t.test('the equator and the pole lie on the WGS84 axes', async (t) => {
  assertClose(t, toEcef({ lat: 0, lon: 90, alt: 10 }), [0, 6378147, 0], 1e-6);
  assertClose(t, toEcef({ lat: 90, lon: 0, alt: 0 }), [0, 0, 6356752.314245], 1e-6);
});

t.test('a thousandth of a degree at 45 degrees is 78.847 m east and 111.132 m north', async (t) => {
  const frame = new EnuFrame({ lat: 45, lon: 7, alt: 0 });
  assertClose(t, frame.toEnu({ lat: 45, lon: 7.001, alt: 0 }), [78.847, 0, 0], 1e-3);
  assertClose(t, frame.toEnu({ lat: 45.001, lon: 7, alt: 5 }), [0, 111.132, 4.999], 1e-3);
});

t.test('ENU goes to latitude and longitude and back anywhere, the poles and the date line included', async (t) => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const origin = fc.record({ lat: between(-90, 90), lon: between(-180, 180), alt: between(-400, 9000) });
  const property = fc.property(
    origin,
    fc.tuple(between(-5e4, 5e4), between(-5e4, 5e4), between(-1e3, 1e3)),
    (place, enu) => {
      const frame = new EnuFrame(place);
      return largestDifference(frame.toEnu(frame.toGeodetic(enu)), enu) < 1e-5;
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});
