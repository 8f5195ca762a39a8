// The table of matches: search, sort, pages, and choosing by pointer or key.

const PAGE_ROWS = 100;
const naturally = new Intl.Collator("en", { numeric: true }).compare;

class MatchTable {
  constructor(pairs, today, { onChoose, onList }) {
    Object.assign(this, { pairs: [...pairs], today, onChoose, onList });
    this.body = document.querySelector("#matches tbody");
    this.scroller = document.querySelector("#matches .rows");
    byId("search").oninput = () => this.search();
    byId("search").onkeydown = (event) => event.key === "Enter" && this.listed.length && onChoose(this.listed[0]);
    byId("previous").onclick = () => this.turnTo(this.first - PAGE_ROWS);
    byId("next").onclick = () => this.turnTo(this.first + PAGE_ROWS);
    for (const button of document.querySelectorAll("[data-sort]")) button.onclick = () => this.sort(button);
    this.body.onkeydown = (event) => this.step(event);
    this.search();
  }

  search() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    this.listed = this.pairs.filter((pair) => {
      const text = `${pair.rider_id} ${pair.driver_id} ${pair.status}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
    this.turnTo(0);
    this.onList(this.listed);
  }

  sort(button) {
    const [heading, column] = [button.parentElement, button.dataset.sort];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    document.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    // Times are compared as instants, since an hour repeats when the clocks go back.
    const value = (pair) => (column === "pickup_at" ? Date.parse(pair[column]) : pair[column]);
    const compare = column.endsWith("_id") ? naturally : (one, other) => one - other;
    this.pairs.sort((one, other) => sign * compare(value(one), value(other)));
    this.search();
  }

  turnTo(first) {
    const [page, total] = [this.listed.slice(first, first + PAGE_ROWS), this.listed.length];
    this.first = first;
    this.body.replaceChildren(...page.map((pair) => this.rowOf(pair)));
    this.scroller.scrollTop = 0;
    byId("count").textContent = total ? `${whole(first + 1)}–${whole(first + page.length)} of ${whole(total)}` : "None found";
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE_ROWS >= total;
    this.mark();
  }

  rowOf(pair) {
    const cells = [pair.rider_id, pair.driver_id, clock(pair.pickup_at, this.today)];
    const row = document.createElement("tr");
    row.append(...[...cells, hundredths(pair.detour_m / 1000), hundredths(pair.price)].map((text) => element("td", text)));
    if (hasEnded(pair)) row.cells[0].append(element("span", pair.status, "badge ended"));
    row.onclick = () => this.onChoose(pair);
    return row;
  }

  choose(pair) {
    this.chosen = pair;
    const position = this.listed.indexOf(pair);
    const first = position - (position % PAGE_ROWS);
    if (position >= 0 && first !== this.first) this.turnTo(first);
    const row = this.mark();
    if (!row) return;
    // scrollIntoView would move the whole page too.
    const { scrollTop, clientHeight } = this.scroller;
    const lowest = row.offsetTop - this.body.offsetTop;
    this.scroller.scrollTop = clamp(scrollTop, row.offsetTop + row.offsetHeight - clientHeight, lowest);
  }

  // The table is one stop for Tab: the chosen row, else the first. Returns the chosen row, if it is on this page.
  mark() {
    const rows = [...this.body.rows];
    const chosenRow = rows[this.listed.indexOf(this.chosen) - this.first];
    for (const row of rows) {
      row.setAttribute("aria-current", row === chosenRow);
      row.tabIndex = row === (chosenRow ?? rows[0]) ? 0 : -1;
    }
    return chosenRow;
  }

  step(event) {
    const here = this.first + event.target.sectionRowIndex;
    const last = this.listed.length - 1;
    const targets = { Enter: here, " ": here, ArrowUp: here - 1, ArrowDown: here + 1, Home: 0, End: last };
    if (!(event.key in targets)) return;
    event.preventDefault();
    this.onChoose(this.listed[clamp(targets[event.key], 0, last)]);
    this.mark().focus({ preventScroll: true });
  }
}
