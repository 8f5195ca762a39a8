// A table of riders: sorting, pages, and choosing by pointer or key.

const PAGE_ROWS = 100;
const naturally = new Intl.Collator("en", { numeric: true }).compare;

class RiderTable {
  // A column has a `name`, a `value` to sort by, and `show` if a cell is not just that value. `isNumber` aligns it.
  constructor(panel, riders, columns, onChoose) {
    Object.assign(this, { panel, riders: [...riders], columns, onChoose });
    this.part = (selector) => panel.querySelector(selector);
    this.body = this.part("tbody");
    this.part("thead tr").append(...columns.map((column) => this.headingOf(column)));
    const [previous, next] = [this.part(".previous"), this.part(".next")];
    previous.addEventListener("click", () => this.turnBy(-PAGE_ROWS, previous, next));
    next.addEventListener("click", () => this.turnBy(PAGE_ROWS, next, previous));
    this.body.addEventListener("keydown", (event) => this.step(event));
  }

  list(isWanted) {
    this.isWanted = isWanted;
    this.listed = this.riders.filter(isWanted);
    this.turnTo(0);
  }

  headingOf(column) {
    const heading = element("th", element("button", column.name), column.isNumber ? "number" : "");
    heading.scope = "col";
    heading.addEventListener("click", () => this.sort(heading, column));
    return heading;
  }

  sort(heading, { value, isNumber }) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    this.part("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = isNumber ? (one, other) => one - other : naturally;
    this.riders.sort((one, other) => sign * compare(value(one), value(other)));
    this.list(this.isWanted);
  }

  // On the first and the last page the pressed button is disabled, and so cannot keep the focus.
  turnBy(rows, pressed, opposite) {
    this.turnTo(this.first + rows);
    if (pressed.disabled) opposite.focus();
  }

  turnTo(first) {
    const [page, total] = [this.listed.slice(first, first + PAGE_ROWS), this.listed.length];
    this.first = first;
    this.body.replaceChildren(...page.map((rider) => this.rowOf(rider)));
    this.part(".rows").scrollTop = 0;
    this.part(".count").textContent = total ? `${whole(first + 1)}–${whole(first + page.length)} of ${whole(total)}` : "None found";
    this.part(".previous").disabled = first === 0;
    this.part(".next").disabled = first + PAGE_ROWS >= total;
    this.mark();
  }

  rowOf(rider) {
    const cellOf = ({ value, show = value, isNumber }) => element("td", show(rider), isNumber ? "number" : "");
    const row = element("tr", this.columns.map(cellOf));
    row.addEventListener("click", () => this.onChoose(rider));
    return row;
  }

  choose(rider) {
    this.chosen = rider;
    const position = this.listed.indexOf(rider);
    const first = position - (position % PAGE_ROWS);
    if (position >= 0 && first !== this.first) this.turnTo(first);
    const row = this.mark();
    if (!row) return;
    // scrollIntoView would move the whole page too.
    const scroller = this.part(".rows");
    const { scrollTop, clientHeight } = scroller;
    const lowest = row.offsetTop - this.body.offsetTop;
    scroller.scrollTop = clamp(scrollTop, row.offsetTop + row.offsetHeight - clientHeight, lowest);
  }

  // The table is one stop for Tab: the chosen row, else the first. Returns the chosen row, if it is on this page.
  mark() {
    const rows = [...this.body.rows];
    const chosenRow = rows[this.listed.indexOf(this.chosen) - this.first];
    for (const [position, row] of rows.entries()) {
      const { journey } = this.listed[this.first + position];
      row.classList.toggle("same-car", Boolean(journey) && journey === this.chosen?.journey);
      row.setAttribute("aria-current", row === chosenRow);
      row.tabIndex = row === (chosenRow ?? rows[0]) ? 0 : -1;
    }
    return chosenRow;
  }

  step(event) {
    const here = this.first + event.target.sectionRowIndex;
    const last = this.listed.length - 1;
    const targets = { Enter: here, " ": here, ArrowUp: here - 1, ArrowDown: here + 1, Home: 0, End: last };
    if (!(event.key in targets) || isShortcut(event)) return;
    event.preventDefault();
    this.onChoose(this.listed[clamp(targets[event.key], 0, last)]);
    this.focus();
  }

  // On a narrow screen the detail above the table changes its height with the choice, and may push the row out of sight.
  focus() {
    const row = this.part('tr[tabindex="0"]');
    row?.focus({ preventScroll: true });
    row?.scrollIntoView({ block: "nearest" });
  }
}
