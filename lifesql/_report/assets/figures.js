// The charts. Their points come from queries: this only picks which to draw, and in what colour.

const UNCHOSEN = "#b4b9bf";

// For each kind of chart, its lines: the label, the colour and the tables whose points it joins.
const LINES = {
  age: (choice) => choice.chosen.map(({ table, colour }) => ({ label: table.label, colour, tables: [table] })),

  year({ subject, chosen, colours }) {
    const oneOfEach = (tables) => [...new Map(tables.map((table) => [table.series, table])).values()];
    const all = oneOfEach(subject.tables);
    const shown = all.length <= colours.length ? all : oneOfEach(chosen.map((entry) => entry.table));
    return shown.map(({ series, series_label }, position) => ({
      label: series_label,
      colour: colours[position],
      tables: subject.tables.filter((table) => table.series === series),
    }));
  },

  q0(choice) {
    const others = choice.subject.tables.filter((table) => !choice.chosen.some((entry) => entry.table === table));
    const background = others.length ? [{ label: "other tables", colour: UNCHOSEN, tables: others }] : [];
    return [...background, ...LINES.age(choice)];
  },
};

function pointsOf(chart, lines, fields) {
  return lines.flatMap(({ colour, tables }, line) =>
    tables.flatMap((table) =>
      (chart.points[table.id] ?? []).map((values) => ({
        ...Object.fromEntries(values.map((value, position) => [fields[position], value])),
        label: table.label,
        is_chosen: colour !== UNCHOSEN,
        line,
        colour,
      })),
    ),
  );
}

function remarkOn(chart, points) {
  if (!points.length) return "The chosen tables have no such figures.";
  if (points.some((point) => point.lower != null)) return "Bands are 95% confidence intervals.";
  return chart.is_log && points.some((point) => point.y === null) ? "Gaps are ages with no deaths." : "";
}

// Gives the element, and `draw` to call once it is in the document and so has a width.
function figure(chart, choice, fields) {
  const canvas = element("div", { className: "canvas" });
  const legend = element("div", { className: "legend" });
  const remark = hint("");
  const caption = element("figcaption", {}, chart.title);
  const made = element("figure", { id: `chart-${chart.name}` }, caption, canvas, legend, remark);

  function currentPoints() {
    const lines = LINES[chart.against](choice);
    const points = pointsOf(chart, lines, fields);
    const named = lines.filter((line) => line.label);
    legend.replaceChildren(...named.map((line) => element("span", {}, swatch(line.colour), line.label)));
    remark.textContent = remarkOn(chart, points);
    return points;
  }

  async function draw() {
    const spec = { ...chart.spec, datasets: { points: currentPoints() } };
    const { view } = await vegaEmbed(canvas, spec, { mode: "vega-lite", renderer: "svg", actions: false });
    await choice.follow(() => view.data("points", currentPoints()).resize().runAsync());
  }

  return { element: made, draw };
}
