// Small helpers that every script uses, mostly to format text and make elements.
// Ids and road names reach the page only as text nodes, so they can never be taken for markup.

const byId = (id) => document.getElementById(id);
const integer = new Intl.NumberFormat("en-US").format;
const twoDecimals = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 }).format;
const kilometres = (metres) => `${twoDecimals(metres / 1000)} km`;
const hasEnded = (ride) => ride.status === "cancelled" || ride.status === "declined";
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
// A key with a modifier belongs to the browser: Alt+Home opens its home page, and Ctrl+0 resets its zoom.
const isShortcut = ({ altKey, ctrlKey, metaKey }) => altKey || ctrlKey || metaKey;

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

// Formats an ISO 8601 timestamp, which is already local, as `07:05`, or as `2 Mar 07:05` if its date is not `today`.
function clock(timestamp, today, { seconds = false } = {}) {
  const time = timestamp.slice(11, seconds ? 19 : 16);
  return timestamp.startsWith(today) ? time : `${Number(timestamp.slice(8, 10))} ${MONTHS[timestamp.slice(5, 7) - 1]} ${time}`;
}

// Makes an element. `content` is text, or a list of texts and elements.
function element(tag, content, className = "") {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...[content].flat());
  return made;
}

// A request planned from the staff list has an id such as `ann-2027-03-01-home`. The page shows only `ann`, since the
// times beside it already tell the date and the direction.
const withoutDateAndDirection = (id) => id.replace(/(?<=.)-\d{4}-\d\d-\d\d-(to-work|home)$/, "");
const shortId = (id) => Object.assign(element("bdi", withoutDateAndDirection(id)), { title: id });
