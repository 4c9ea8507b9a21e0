// Which robots can be drawn on one map, and where on it their own frames lie.
import { EnuFrame, type Geodetic } from '../../math/geodesy.js';
import { norm, sub } from '../../math/vec3.js';
import type { Pose } from '../../protocol/messages.js';

export interface Sheet {
  /** Only in a stored map and at a site are the robots known to share a frame. */
  kind: 'map' | 'site' | 'enu' | 'local';
  name: string;
}

/** A frame's origin on a sheet, and the angle of its x axis. */
export interface Placement {
  sheet: Sheet;
  x: number;
  y: number;
  angle: number;
}

/** A flat map holds no further, so robots beyond it get another. */
const SITE_METRES = 100_000;

const UNREFERENCED: Record<'enu' | 'local', Placement> = {
  enu: { sheet: { kind: 'enu', name: 'ENU, no origin' }, x: 0, y: 0, angle: 0 },
  local: { sheet: { kind: 'local', name: 'Local frames' }, x: 0, y: 0, angle: 0 },
};

export const formatPlace = ({ lat, lon }: Geodetic, digits: number): string =>
  `${Math.abs(lat).toFixed(digits)}°${lat < 0 ? 'S' : 'N'} ${Math.abs(lon).toFixed(digits)}°${lon < 0 ? 'W' : 'E'}`;

export class Atlas {
  #sites: { sheet: Sheet; frame: EnuFrame }[] = [];
  readonly #maps = new Map<string, Sheet>();

  sheetOfMap(name: string): Sheet {
    const sheet = this.#maps.get(name) ?? { kind: 'map', name };
    this.#maps.set(name, sheet);
    return sheet;
  }

  /**
   * @param origin of the robot's ENU frame
   * @param map the sheet of the robot's stored map, without which a pose in the frame `map` has no place
   */
  place(
    { frame, position, geodetic }: Pick<Pose, 'frame' | 'position' | 'geodetic'>,
    origin?: Geodetic,
    map?: Sheet,
  ): Placement | undefined {
    if (frame === 'map') return map && { sheet: map, x: 0, y: 0, angle: 0 };
    if (!geodetic) return UNREFERENCED[frame];
    const own = new EnuFrame(origin ?? geodetic);
    const site = this.#siteOf(own);
    // Meridians converge, so one origin's east is not quite another's.
    const east = sub(site.frame.toEnu(own.toGeodetic([1, 0, 0])), site.frame.toEnu(own.origin));
    const angle = Math.atan2(east[1], east[0]);
    const [x, y] = site.frame.toEnu(geodetic);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return {
      sheet: site.sheet,
      x: x - (cos * position[0] - sin * position[1]),
      y: y - (sin * position[0] + cos * position[1]),
      angle,
    };
  }

  /** A site has the name of its first robot's origin, which should not outlast all its robots. */
  keepOnly(sheets: Set<Sheet | undefined>): void {
    this.#sites = this.#sites.filter(({ sheet }) => sheets.has(sheet));
    for (const [name, sheet] of this.#maps) if (!sheets.has(sheet)) this.#maps.delete(name);
  }

  #siteOf(own: EnuFrame): { sheet: Sheet; frame: EnuFrame } {
    const known = this.#sites.find(({ frame }) => norm(frame.toEnu(own.origin)) < SITE_METRES);
    if (known) return known;
    const site = { sheet: { kind: 'site' as const, name: formatPlace(own.origin, 2) }, frame: own };
    this.#sites.push(site);
    return site;
  }
}
