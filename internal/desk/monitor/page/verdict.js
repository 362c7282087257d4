// Whether to exercise the chosen option. The quote decides; its region, which may be a second older, only explains.

import { byId, update } from './dom.js';
import { level, price } from './format.js';

/**
 * @typedef {import('./api.js').Quote} Quote
 * @typedef {import('./api.js').Region} Region
 */

/**
 * @param {Quote} quote
 * @param {import('./api.js').Chance} chance
 * @param {number} spot
 * @returns {string}
 */
function onLastChance({ exercise }, { cause, exercised, held }, spot) {
  if (cause === 'expiry') return exercise ? 'exercise today: it expires in the money' : 'do not exercise: it expires today, and is not in the money';
  const advice = exercise ? 'exercise today, before the ex-date' : 'hold through the ex-date';
  const pricesAgree = exercise === (exercised > held);
  if (!pricesAgree || exercised === 0) return advice;
  if (exercise) return `${advice}: ${price(exercised, spot)} against ${price(held, spot)} if held`;
  return `${advice}: ${price(held, spot)} against ${price(exercised, spot)} if exercised`;
}

/**
 * @param {Quote} quote
 * @param {Region|string} region Or the reason why there is none.
 * @param {number} spot
 * @returns {string}
 */
function verdict(quote, region, spot) {
  const advice = quote.exercise ? 'exercise today' : 'hold';
  if (typeof region === 'string') return advice;
  if (region.lastChance) return onLastChance(quote, region.lastChance, spot);
  const { slices } = region;
  const { empty, lower, upper } = slices[slices.length - 1];
  if (empty && quote.exercise) return advice;
  if (slices.every((slice) => slice.empty || slice.years === 0)) return 'hold: no early exercise at any spot';
  if (empty) return 'hold: no exercise today at any spot';
  const inside = spot >= (lower || 0) && spot <= (upper || Infinity);
  if (inside !== quote.exercise) return advice;
  if (lower !== null && upper !== null) return `${advice}: region is ${level(lower)} to ${level(upper)}`;
  return `${advice}: region is ${lower === null ? `below ${level(upper)}` : `above ${level(lower)}`}`;
}

/**
 * @param {Quote|undefined} quote
 * @param {Region|string} region
 * @param {number|null} spot
 */
export function drawVerdict(quote, region, spot) {
  if (!quote || quote.price === null || spot === null) {
    update(byId('verdict'), '', '');
    return;
  }
  const doubt = quote.status === 'ok' ? '' : ` (${quote.status})`;
  update(byId('verdict'), verdict(quote, region, spot) + doubt, quote.exercise ? 'exercise' : '');
}
