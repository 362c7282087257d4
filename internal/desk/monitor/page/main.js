// What the user has chosen, the polls that keep it fresh, and the page's state.

import { drawAccount } from './account.js';
import { get, poll } from './api.js';
import { drawChain, quotesOf } from './chain.js';
import { drawDetails } from './details.js';
import { byId, element, mirror, update } from './dom.js';
import { count, expiryLabel, level } from './format.js';
import { drawRegion } from './region.js';
import { drawRisk } from './risk.js';
import { drawTiles } from './tiles.js';
import { drawVerdict } from './verdict.js';
import { drawSmile, drawTerms } from './vols.js';

/** @typedef {import('./api.js').Chain} Chain */

const overviewTimeoutMs = 3000;
/** What explains the quotes is dropped if it cannot be renewed in this time. */
const termsTimeoutMs = 5000;
/** Longer than the service's own limit for a request, so that its reason arrives. */
const chainTimeoutMs = 25000;
/** Quotes on screen that are older than this are marked, whatever the cause. */
const maxAgeMs = 3000;

/** @type {Chain} */
const noChain = { underlying: '', state: 'live', spot: null, tickAgeSeconds: null, expiries: [], expiry: '', first: 0, total: 0, lines: [], smile: [] };
const stateWarnings = {
  live: '',
  syncing: '',
  quiet: 'The service has stopped quoting this underlying. These quotes are old.',
  disconnected: 'The service is disconnected from NATS. These quotes are old.',
};

const filter = /** @type {HTMLInputElement} */ (byId('filter'));
// The choice lives in the address, so that it can be bookmarked.
const saved = new URLSearchParams(location.hash.slice(1));
const choice = {
  underlying: saved.get('underlying') || '',
  expiry: saved.get('expiry') || '',
  id: saved.get('id') || '',
  /** @type {import('./chain.js').View} */
  view: saved.get('view') === 'engine' ? 'engine' : 'desk',
  scenarios: saved.get('scenarios') || '',
  first: '',
};
/** Counts changes of window, so that an answer to an earlier one is not drawn. */
let generation = 0;
let drawnGeneration = -1;

let chain = noChain;
let chainAt = performance.now();
let chainProblem = '';
/** @type {import('./api.js').Region|string} */
let region = '';
/** @type {import('./api.js').Terms|string} */
let terms = '';
/** @type {import('./api.js').Account|null} */
let account = null;
let accountAt = performance.now();
/** @type {Date|null} */
let offlineSince = null;
/** @type {string[]} */
let listed = [];

/** @returns {{state: string, warning: string}} The worst that can be said of the quotes on screen. */
function currentState() {
  if (offlineSince) {
    const since = offlineSince.toLocaleTimeString();
    return { state: 'disconnected', warning: `Disconnected from the repricer since ${since}. Everything below is old. Trying again.` };
  }
  if (chainProblem) return { state: 'no quotes', warning: `Quotes cannot be read: ${chainProblem}` };
  const late = choice.underlying !== '' && performance.now() - chainAt > maxAgeMs;
  if (late) return { state: 'waiting', warning: 'Waiting for the service. These quotes are old.' };
  return { state: chain.state, warning: stateWarnings[chain.state] };
}

function drawState() {
  const { state, warning } = currentState();
  update(byId('state'), state, state === 'live' ? 'pill good' : 'pill');
  update(byId('banner'), warning);
  byId('banner').hidden = !warning;
  document.body.classList.toggle('syncing', state === 'syncing');
  document.body.classList.toggle('behind', warning !== '');
  document.body.classList.toggle('offline', offlineSince !== null);
  document.title = [state === 'live' ? '' : `(${state})`, chain.underlying && `${chain.underlying} ${level(chain.spot)} ·`, 'repricer'].join(' ').trim();
}

function drawPositions() {
  const heldSeconds = (performance.now() - accountAt) / 1000;
  drawAccount(account, heldSeconds);
  if (!account) return;
  drawRisk(account, heldSeconds, choice.scenarios, (scenarios) => {
    choice.scenarios = scenarios;
    saveChoice();
    drawPositions();
  });
}

function draw() {
  const chosen = quotesOf(chain).find((quote) => quote.id === choice.id);
  const side = chosen ? chosen.type : 'put';
  document.body.dataset.view = choice.view;
  document.body.dataset.side = side;
  for (const view of ['desk', 'engine']) byId(`${view}-view`).setAttribute('aria-pressed', String(view === choice.view));
  for (const type of ['call', 'put']) byId(`${type}-side`).setAttribute('aria-pressed', String(type === side));
  mirror(byId('expiries'), chain.expiries, () => element('button'), (button, expiry) => {
    update(button, expiryLabel(expiry, chain.expiries));
    button.setAttribute('aria-pressed', String(expiry === chain.expiry));
    button.onclick = () => show(choice.underlying, expiry);
  });
  drawChain(chain, choice.id, choice.view);
  drawDetails(chosen, chain.spot, choice.view);
  drawVerdict(chosen, region, chain.spot);
  drawTerms(typeof terms === 'string' || terms.underlying === chain.underlying ? terms : '', chain.expiry);
  drawSmile(chain, chosen);
  drawRegion(chosen ? region : '', chain.spot);
}

function saveChoice() {
  const { underlying, expiry, id, view, scenarios } = choice;
  const chosen = Object.entries({ underlying, expiry, id, view, scenarios }).filter(([, value]) => value !== '');
  history.replaceState(null, '', `#${new URLSearchParams(chosen)}`);
}

/** @param {import('./chain.js').View} view */
function showView(view) {
  choice.view = view;
  saveChoice();
  drawPositions();
  draw();
  revealChosen('center');
  refreshTerms();
  refreshAccount();
}

/**
 * @param {string} underlying
 * @param {string} expiry Empty for the service's choice.
 * @param {string} [first] The first line's index; empty for around the spot.
 */
function show(underlying, expiry, first = '') {
  Object.assign(choice, { underlying, expiry, first });
  generation++;
  refreshChain();
  refreshOverview();
  refreshTerms();
  refreshAccount();
}

/** @param {string} id */
function chooseOption(id) {
  choice.id = id;
  region = '';
  saveChoice();
  refreshRegion();
}

/**
 * Chooses the option of a type that is nearest the chosen one. A narrow screen shows only that type.
 * @param {'call'|'put'} type
 */
function chooseSide(type) {
  const quotes = quotesOf(chain);
  const strike = quotes.find(({ id }) => id === choice.id)?.strike ?? 0;
  const [nearest] = quotes.filter((quote) => quote.type === type).sort((a, b) => Math.abs(a.strike - strike) - Math.abs(b.strike - strike));
  if (!nearest) return;
  chooseOption(nearest.id);
  draw();
}

/** Chooses the put nearest the money, unless the chosen option is on screen. */
function keepAnOptionChosen() {
  const quotes = quotesOf(chain);
  if (quotes.length === 0 || quotes.some((quote) => quote.id === choice.id)) return;
  const distance = (/** @type {import('./api.js').Quote} */ quote) => Math.abs(quote.strike - (chain.spot || 0)) + (quote.type === 'put' ? 0 : quote.strike);
  chooseOption(quotes.reduce((best, quote) => (distance(quote) < distance(best) ? quote : best)).id);
}

/**
 * Scrolls the chain, but not the page.
 * @param {ScrollLogicalPosition} block
 */
function revealChosen(block) {
  const { scrollX, scrollY } = window;
  for (const chosen of document.querySelectorAll(':is(#underlyings, #expiries) [aria-pressed="true"], td.price.chosen')) {
    chosen.scrollIntoView({ block: chosen.matches('td') ? block : 'nearest', inline: 'nearest' });
  }
  window.scrollTo(scrollX, scrollY);
}

async function fetchOverview() {
  drawPositions(); // their age grows even while no answer comes
  /** @type {import('./api.js').Overview} */
  let overview;
  try {
    overview = await get('overview', { filter: filter.value.trim() }, overviewTimeoutMs);
  } catch (error) {
    offlineSince = offlineSince || new Date();
    return drawState();
  }
  offlineSince = null;
  listed = overview.underlyings.map(({ name }) => name);
  if (!choice.underlying && listed.length > 0) show(listed[0], '');
  const makeButton = () => {
    const button = element('button');
    button.append(element('span'), element('span', '', 'note'));
    return button;
  };
  mirror(byId('underlyings'), overview.underlyings, makeButton, (button, { name, options }) => {
    update(button.children[0], name);
    update(button.children[1], count(options));
    button.setAttribute('aria-pressed', String(name === choice.underlying));
    button.onclick = () => show(name, '');
  });
  update(byId('unlisted'), overview.matches > listed.length ? `${count(overview.matches - listed.length)} more: type to find them` : '');
  update(byId('engine'), `${count(overview.options)} ${overview.options === 1 ? 'option' : 'options'} · ${overview.vectorPath}`);
  byId('engine').title = `${overview.precision} precision`;
  drawTiles(overview);
  return drawState();
}

async function fetchChain() {
  const asked = generation;
  try {
    const { underlying, expiry, first } = choice;
    /** @type {Chain} */
    const answer = underlying ? await get('chain', { underlying, expiry, first }, chainTimeoutMs) : noChain;
    if (asked !== generation) return;
    chain = answer;
    chainAt = performance.now();
    chainProblem = '';
  } catch (error) {
    chainProblem = /** @type {Error} */ (error).message;
    drawState();
    return;
  }
  // Once the window is placed it stays, so that lines do not shift with the spot.
  const placed = chain.spot !== null && quotesOf(chain).length > 0;
  if (placed) Object.assign(choice, { expiry: chain.expiry, first: String(chain.first) });
  keepAnOptionChosen();
  draw();
  drawState();
  if (placed && drawnGeneration !== generation) {
    drawnGeneration = generation;
    revealChosen('center');
    refreshRegion();
  }
}

async function fetchRegion() {
  const { id } = choice;
  if (!quotesOf(chain).some((quote) => quote.id === id)) return;
  /** @type {typeof region} */
  const answer = await get('region', { underlying: chain.underlying, id }, chainTimeoutMs).catch((error) => error.message);
  if (id !== choice.id || offlineSince) return;
  region = answer;
  draw();
}

async function fetchTerms() {
  const { underlying } = choice;
  if (!underlying) return;
  /** @type {typeof terms} */
  const answer = await get('terms', { underlying }, termsTimeoutMs).catch((error) => error.message);
  if (underlying !== choice.underlying || offlineSince) return;
  terms = answer;
  draw();
}

async function fetchAccount() {
  if (choice.view !== 'desk') return;
  const askedAt = performance.now();
  /** @type {typeof account|undefined} */
  const answer = await get('account', { underlying: choice.underlying }, chainTimeoutMs).catch(() => undefined);
  if (answer === undefined) return; // the last one stays, and is marked as it ages
  account = answer;
  accountAt = askedAt;
  drawPositions();
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.target === filter) {
    if (event.key === 'Enter' && listed.length > 0) show(listed[0], '');
    if (event.key === 'Enter' || event.key === 'Escape') filter.blur();
    return;
  }
  if (event.ctrlKey || event.metaKey || event.altKey || (event.key !== '/' && !event.key.startsWith('Arrow'))) return;
  event.preventDefault();
  if (event.key === '/') {
    filter.select();
    return;
  }
  const at = chain.lines.findIndex(({ call, put }) => [call, put].some((quote) => quote && quote.id === choice.id));
  const line = chain.lines[at + Number(event.key === 'ArrowDown') - Number(event.key === 'ArrowUp')];
  if (at < 0 || !line) return;
  const { call } = chain.lines[at];
  const wantCall = event.key === 'ArrowLeft' || (event.key !== 'ArrowRight' && call !== null && call.id === choice.id);
  const next = wantCall ? line.call || line.put : line.put || line.call;
  if (!next) return;
  chooseOption(next.id);
  draw();
  revealChosen('nearest');
}

draw();
const refreshOverview = poll(fetchOverview, 1000);
const refreshChain = poll(fetchChain, 250);
const refreshRegion = poll(fetchRegion, 1000);
const refreshTerms = poll(fetchTerms, 1000);
const refreshAccount = poll(fetchAccount, 500);

filter.addEventListener('input', refreshOverview);
document.addEventListener('keydown', onKey);
document.addEventListener('visibilitychange', drawState);
byId('desk-view').onclick = () => showView('desk');
byId('engine-view').onclick = () => showView('engine');
byId('call-side').onclick = () => chooseSide('call');
byId('put-side').onclick = () => chooseSide('put');
byId('lower').onclick = () => show(choice.underlying, choice.expiry, String(chain.first - chain.lines.length / 2));
byId('higher').onclick = () => show(choice.underlying, choice.expiry, String(chain.first + chain.lines.length / 2));
byId('lines').addEventListener('click', (event) => {
  const { id } = /** @type {HTMLElement} */ (event.target).dataset;
  if (!id) return;
  chooseOption(id);
  draw();
});
