// The account: its P&L, and what that leaves out.

import { byId, drawEntries, drawList, element, mirror, update } from './dom.js';
import { count, duration, money } from './format.js';

/** @typedef {import('./api.js').Sum} Sum */

/** A valuation that is older than this is marked, whatever the cause. */
const maxAgeSeconds = 5;

/**
 * @param {import('./api.js').Problems} problems
 * @returns {string} Such as "2 left out, 1 stale", or empty.
 */
export function problemCounts({ total, missing: leftOut }) {
  return [leftOut > 0 && `${count(leftOut)} left out`, total > leftOut && `${count(total - leftOut)} stale`].filter(Boolean).join(', ');
}

/**
 * @param {import('./api.js').Problem} problem
 * @returns {string}
 */
export function problemText({ name, status, reason }) {
  return `${name} is ${status === 'missing' ? 'left out' : status}: ${reason}`;
}

/** @param {Sum} sum */
const doubtOf = ({ status }) => ({ ok: '', stale: 'stale', missing: 'incomplete' })[status];

/** @param {import('./api.js').Excerpt<Sum>} totals */
function drawTotals({ items }) {
  mirror(byId('totals'), items, () => element('dl', '', 'total'), (list, sum) => {
    drawEntries(list, [
      [doubtOf(sum), sum.currency], ['Value', money(sum.value)], ['P&L', money(sum.pnl, '+')],
      [dayTitle(sum), money(sum.day, '+')], ['Realised', money(sum.realised, '+')],
    ]);
    list.classList.toggle('warning', sum.status !== 'ok');
  });
}

/** @param {Sum} sum */
function dayTitle({ daySince }) {
  if (!daySince) return 'Day';
  const since = new Date(daySince).toLocaleString('en-GB', { weekday: 'short', hour: '2-digit', minute: '2-digit' });
  return `Day, from ${since}`;
}

/** @param {import('./api.js').Excerpt<Sum>} sums */
function drawSums({ items, total }) {
  mirror(byId('sums'), items, () => element('tr'), (row, sum) => {
    const name = `${sum.underlying} ${sum.currency} ${doubtOf(sum)}`.trim();
    const texts = [name, money(sum.delta), money(sum.value), money(sum.pnl, '+'), money(sum.day, '+')];
    mirror(row, texts, () => element('td'), (cell, text) => update(cell, text));
    row.classList.toggle('warning', sum.status !== 'ok');
  });
  update(byId('unsummed'), total > items.length ? `${count(total - items.length)} more underlyings are in the totals` : '');
}

/**
 * @param {import('./api.js').Account|null} account
 * @param {number} heldSeconds How long ago that answer came.
 */
export function drawAccount(account, heldSeconds) {
  byId('account').hidden = !account;
  byId('totals').hidden = !account;
  if (!account) return;
  const { totals, underlyings, problems } = account;
  const age = account.ageSeconds + heldSeconds;
  const isOld = age > maxAgeSeconds;
  document.body.classList.toggle('old-value', isOld);
  const doubts = [isOld && `old: valued ${duration(age)} ago`, problemCounts(problems)].filter(Boolean).join(', ');
  update(byId('account-state'), doubts || 'all positions are current', doubts ? 'note warning' : 'note');
  drawTotals(totals);
  drawSums(underlyings);
  drawList(byId('problems'), problems.items.map(problemText), problems.total);
}
