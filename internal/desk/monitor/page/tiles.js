// The row of figures about the service itself, each with its last minute or so.

import { byId, element, mirror, shape, update } from './dom.js';
import { count, duration, fixed, missing } from './format.js';

/** @typedef {import('./api.js').Overview} Overview */

const historyLength = 60;

/**
 * @param {number} part
 * @param {number} whole
 * @returns {number|null}
 */
const share = (part, whole) => (whole > 0 ? (100 * part) / whole : null);

/**
 * @param {'ticks'|'quotes'} counter
 * @returns {(now: Overview, before: Overview) => number}
 */
const perSecond = (counter) => (now, before) => (1000 * (now[counter] - before[counter])) / (now.clockMs - before.clockMs);

/** @param {number} value */
const percentage = (value) => `${fixed(value, 1)}%`;

/** @type {{title: string, read: (now: Overview, before: Overview) => number|null, format: (value: number) => string}[]} */
const tiles = [
  { title: 'Tick to quote, median', read: (now) => now.p50Seconds || null, format: duration },
  { title: 'Tick to quote, p99', read: (now) => now.p99Seconds || null, format: duration },
  { title: 'Quotes a second', read: perSecond('quotes'), format: count },
  { title: 'Ticks a second', read: perSecond('ticks'), format: count },
  {
    title: 'Cache hits',
    read: (now, before) => share(now.cacheHits - before.cacheHits, now.cacheHits + now.cacheMisses - before.cacheHits - before.cacheMisses),
    format: percentage,
  },
  { title: 'Ticks conflated', read: (now, before) => share(now.conflated - before.conflated, now.ticks - before.ticks), format: percentage },
  { title: 'Ticks rejected', read: (now) => now.rejected, format: count },
];

/** @type {number[][]} */
const histories = tiles.map(() => []);
/** @type {Overview|null} */
let previous = null;

function makeTile() {
  const tile = element('div', '', 'tile');
  const sparkline = shape('svg', { viewBox: '0 0 1 1', preserveAspectRatio: 'none' });
  sparkline.append(shape('path', {}));
  tile.append(element('dt'), element('dd'), sparkline);
  return tile;
}

/** @param {Overview} now */
export function drawTiles(now) {
  // Rates need half a second between readings, and counters that have not restarted.
  if (previous && now.clockMs >= previous.clockMs && now.clockMs - previous.clockMs < 500) return;
  const before = previous && now.clockMs > previous.clockMs && now.quotes >= previous.quotes ? previous : null;
  previous = now;
  mirror(byId('tiles'), tiles, makeTile, (tile, { title, read, format }, i) => {
    const value = before && read(now, before);
    const history = histories[i];
    if (value !== null) history.push(value);
    if (history.length > historyLength) history.shift();
    const top = Math.max(...history) || 1;
    const points = history.map((past, at) => `${at / Math.max(history.length - 1, 1)},${1 - past / top}`);
    update(tile.children[0], title);
    update(tile.children[1], value === null ? missing : format(value));
    tile.children[2].children[0].setAttribute('d', points.length > 1 ? `M${points.join('L')}` : '');
  });
}
