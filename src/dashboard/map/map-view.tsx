import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { scaleBar } from './geometry.js';
import { ZOOM_STEP } from './gestures.js';
import { LiveMap, type Mode, type Scene } from './live-map.js';

const MAGNIFICATIONS = [1, 5, 20, 100];

interface Props {
  scene: Scene;
  label: string;
  hasNorth: boolean;
  children?: ComponentChildren;
}

export function MapView({ scene, label, hasNorth, children }: Props): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const map = useRef<LiveMap | null>(null);
  const [scale, setScale] = useState(1);
  const [mode, setMode] = useState<Mode>('fit');
  const [magnification, magnify] = useState(1);

  useLayoutEffect(() => {
    if (!canvas.current) return undefined;
    map.current = new LiveMap(canvas.current, (scale, mode) => {
      setScale(scale);
      setMode(mode);
    });
    return () => map.current?.close();
  }, []);
  useLayoutEffect(() => map.current?.show({ ...scene, magnification }), [scene, magnification]);

  const bar = scaleBar(scale);
  return (
    <div class="map">
      <canvas ref={canvas} tabIndex={0} role="application" aria-label={`${label}. Arrows pan, + and - zoom, 0 fits.`} />
      <div class="map-overlay">{children}</div>
      <div class="map-buttons">
        <button aria-label="Zoom in" title="Zoom in (+)" onClick={() => map.current?.zoom(ZOOM_STEP)}>
          +
        </button>
        <button aria-label="Zoom out" title="Zoom out (-)" onClick={() => map.current?.zoom(1 / ZOOM_STEP)}>
          −
        </button>
        <button aria-pressed={mode === 'fit'} title="Keep everything in view (0)" onClick={() => map.current?.fit()}>
          Fit
        </button>
        {scene.isOwnFrame && (scene.robots.length > 0 || scene.past) && (
          <button
            aria-pressed={mode === 'follow'}
            title="Keep the robot in the middle"
            onClick={() => map.current?.follow()}
          >
            Follow
          </button>
        )}
      </div>
      <div class="map-legend">
        <div class="map-scale">
          <span class="scale-bar" style={{ width: `${bar.pixels}px` }}>
            {bar.label}
          </span>
          <span>{hasNorth ? '↑ N' : '→ x  ↑ y'}</span>
        </div>
        <select aria-label="Size of the 95% ellipses" onChange={({ currentTarget }) => magnify(+currentTarget.value)}>
          {MAGNIFICATIONS.map((factor) => (
            <option key={factor} value={factor}>
              95% ellipse ×{factor}
            </option>
          ))}
        </select>
      </div>
    </div>
  );
}
