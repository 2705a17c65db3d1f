// The choice of tables: a row of menus for each chosen table, with a menu for each key.

const inOrder = new Intl.Collator("en", { numeric: true }).compare;

class Choice {
  constructor(subject, colours) {
    this.subject = subject;
    this.colours = colours;
    this.menus = subject.keys.map((_, key) => {
      const values = new Set(subject.tables.map((table) => table.key_values[key]));
      return [...values].sort((a, b) => (a === null) - (b === null) || inOrder(a, b));
    });
    this.chosen = firstChoice(subject).map((table, position) => ({ table, colour: colours[position] }));
    this.current = this.chosen.at(-1); // the one whose life table is shown
    this.listeners = [];
    this.element = element("div", { className: "choice", hidden: subject.tables.length === 1 });
    this.drawMenus();
  }

  // Calls the listener now, and after each change.
  follow(listener) {
    this.listeners.push(listener);
    return listener();
  }

  turnTo(entry) {
    this.current = entry;
    this.listeners.forEach((listener) => listener());
  }

  // Not every combination of keys exists, so take the table with this value that keeps most of the others.
  setKey(entry, key, value) {
    const kept = (table) => table.key_values.filter((other, at) => other === entry.table.key_values[at]).length;
    const candidates = this.subject.tables.filter((table) => table.key_values[key] === value);
    entry.table = candidates.reduce((best, table) => (kept(table) > kept(best) ? table : best));
    this.turnTo(entry);
  }

  add() {
    const free = this.subject.tables.filter((table) => !this.chosen.some((entry) => entry.table === table));
    const table = free.find((other) => other.year === this.current.table.year) ?? free[0];
    const colour = this.colours.find((other) => !this.chosen.some((entry) => entry.colour === other));
    this.chosen.push({ table, colour });
    this.drawMenus();
    this.turnTo(this.chosen.at(-1));
  }

  remove(entry) {
    this.chosen = this.chosen.filter((other) => other !== entry);
    this.drawMenus();
    this.turnTo(entry === this.current ? this.chosen.at(-1) : this.current);
  }

  drawMenus() {
    const disabled = this.chosen.length >= Math.min(this.colours.length, this.subject.tables.length);
    const add = element("button", { disabled, onclick: () => this.add() }, "Add a table");
    this.element.replaceChildren(...this.chosen.map((entry) => this.row(entry)), add);
  }

  row(entry) {
    const showKeys = () =>
      selects.forEach((select, key) => (select.selectedIndex = this.menus[key].indexOf(entry.table.key_values[key])));
    const selects = this.menus.map((values, key) => {
      const onchange = (event) => {
        this.setKey(entry, key, values[event.target.selectedIndex]);
        showKeys();
      };
      const options = values.map((value) => element("option", {}, value ?? "NULL"));
      return element("select", { onchange, disabled: values.length === 1 }, options);
    });
    showKeys();
    const labels = this.subject.keys.map((name, key) => element("label", {}, element("span", {}, name), selects[key]));
    const remove = { ariaLabel: "Remove", disabled: this.chosen.length === 1, onclick: () => this.remove(entry) };
    const menus = element("div", { className: "menus" }, labels);
    return element("div", { className: "chosen" }, swatch(entry.colour), menus, element("button", remove, "×"));
  }
}

// The first series in its first and last year. With one year, the sexes of the first place, or else two tables.
function firstChoice({ keys, tables }) {
  const years = tables.filter((table) => table.series === tables[0].series);
  if (years.length > 1) return [years[0], years.at(-1)];
  const sexes = tables.filter((table) =>
    table.key_values.every((value, key) => keys[key] === "sex" || value === tables[0].key_values[key]),
  );
  return sexes.length > 1 ? sexes.slice(0, 3) : tables.slice(0, 2);
}
