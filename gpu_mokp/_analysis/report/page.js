// Fills the page, and keeps its parts in step with what the reader chooses.

const RAMP_STOPS = [[240, 205, 60], [70, 175, 125], [40, 110, 145], [60, 25, 100]];
const RAMP = Array.from({ length: 48 }, (_, shade) => {
  const [from, to] = RAMP_STOPS.slice(shade >> 4);
  return `rgb(${from.map((part, k) => Math.round(part + ((to[k] - part) * (shade % 16)) / 15))})`;
});

const state = {
  rows: allRows, // those within the thresholds
  shares: null, // for each item, the share of those rows that hold it
  selected: undefined,
  markedItem: undefined,
};
const thresholds = new Map(); // from a measure to its two inputs
const measureIn = (id) => measures[byId(id).value];

const chart = new Chart(byId("chart"), { pick: select, hover: showTooltip, box: zoomTo });

function showChart() {
  const [colouring, item] = [measureIn("colour"), state.markedItem];
  let [colourOf, legend] = [() => BLUE, []];
  if (item !== undefined) {
    colourOf = (row) => (holds(row, item) ? BLUE : GREY);
    legend = [swatch(BLUE), `with ${itemNames[item]}`, swatch(GREY), "without"];
  } else if (colouring && state.rows.length) {
    const [low, high] = extent(colouring.values, state.rows);
    const scale = (RAMP.length - 1) / (high - low || 1);
    colourOf = (row) => RAMP[Math.round((colouring.values[row] - low) * scale)];
    legend = [format(low), swatch(`linear-gradient(to right, ${RAMP})`, "ramp"), format(high)];
  }
  byId("legend").replaceChildren(...legend);
  chart.show({ across: measureIn("across"), up: measureIn("up"), rows: state.rows, colourOf });
}

function showTooltip(row, x, y) {
  const [tooltip, { clientWidth, clientHeight }] = [byId("tooltip"), byId("chart")];
  tooltip.hidden = row === undefined;
  if (tooltip.hidden) return;
  const lines = objectives.map(({ name, values }) => `${name}: ${format(values[row])}`);
  tooltip.textContent = [`Portfolio ${content.numbers[row]}`, ...lines].join("\n");
  tooltip.style.left = `${x < clientWidth / 2 ? x + 14 : x - 14 - tooltip.offsetWidth}px`;
  tooltip.style.top = `${y < clientHeight / 2 ? y + 14 : y - 14 - tooltip.offsetHeight}px`;
}

function select(row) {
  if (row === undefined || row === state.selected) return;
  const before = state.selected;
  state.selected = row;
  chart.select(row);
  byId("portfolio-title").textContent =
    `Portfolio ${content.numbers[row]}${row === content.knee ? " (the knee)" : ""}`;
  showFigures(row);
  showRules(row);
  showChosenItems(row);
  showChanges(before, row);
}

function useOf(limit, row, value) {
  const used = `${format(value)} of ${format(constraints[limit].capacity)}`;
  return binds(row, limit) ? [element("span", { className: "binds" }, used)] : used;
}

function showFigures(row) {
  const objectiveRows = objectives.map(({ name, values, low, high, minimize, limit }) => {
    const share = high > low ? (minimize ? high - values[row] : values[row] - low) / (high - low) : 1;
    const value = limit === undefined ? format(values[row]) : useOf(limit, row, values[row]);
    return tableRow([name, value, [percent(share), bar(share)]]);
  });
  const titles = tableRow(["Objective", "Value", "From worst to best"], "th");
  byId("objectives").replaceChildren(titles, ...objectiveRows);
  const useRows = constraints.flatMap(({ name, values, capacity }, limit) => {
    if (!values) return [];
    const share = values[row] / capacity;
    const meter = capacity > 0 && share >= 0 ? [percent(share), bar(share)] : "";
    return tableRow([name, useOf(limit, row, values[row]), meter]);
  });
  byId("use").replaceChildren(...useRows);
  byId("resources").hidden = !useRows.length;
}

function showRules(row) {
  const lines = rules.map(({ text, rows, labels, lowest, highest, unit }) => {
    const ends = [lowest, highest].map((values) => values?.[row] ?? null).filter((end) => end !== null);
    const sums = new Set(ends.map((end) => format(end) + unit));
    const binding = labels.filter((_, k) => binds(row, rows[k]));
    let state = binding.length ? "yes" : "no";
    if (rows.length > 1) state = `${format(binding.length)} of ${format(rows.length)}`;
    if (binding.length && binding.length < rows.length) {
      const list = element("div", { className: "hint" }, binding.join("\n"));
      state = element("details", {}, element("summary", {}, state), list);
    }
    return tableRow([text, [...sums].join(" to "), state]);
  });
  byId("rules").replaceChildren(tableRow(["Rule", "Total", "Binds"], "th"), ...lines);
  byId("rules-part").hidden = !rules.length;
}

const withUnits = (item, units) => (units === 1 ? "" : `${format(units)} × `) + itemNames[item];

function showChosenItems(row) {
  const items = allItems.filter((item) => holds(row, item));
  const columns = measures.filter(({ perItem }) => perItem);
  const cellsOf = (item) => {
    const units = unitsOf(row, item);
    const times = (value) => (units === 1 ? value : Number((units * value).toPrecision(15)));
    return [withUnits(item, units), ...columns.map(({ perItem }) => format(times(perItem[item])))];
  };
  byId("chosen-title").textContent = counted(items.length, "item");
  fillList(byId("chosen"), items, cellsOf, ["Item", ...columns.map(({ name }) => name)]);
}

function showChanges(before, row) {
  if (before === undefined) return;
  const onlyIn = (a, b) => {
    const more = (item) => unitsOf(a, item) - unitsOf(b, item);
    const items = allItems.filter((item) => more(item) > 0);
    if (items.length > 5) return counted(items.length, "item");
    return items.map((item) => withUnits(item, more(item))).join(", ") || "nothing";
  };
  byId("changes").textContent = `Against portfolio ${content.numbers[before]}, ` +
    `it adds ${onlyIn(row, before)} and drops ${onlyIn(before, row)}.`;
}

// Moves to the neighbour along the horizontal axis.
function step(direction) {
  const { values } = measureIn("across");
  const order = [...state.rows].sort((a, b) => values[a] - values[b]);
  select(order[order.indexOf(state.selected) + direction]);
}

function showItemGroups() {
  const { rows, shares } = state;
  const wanted = byId("search").value.trim().toLowerCase();
  const found = allItems.filter((item) => rows.length && itemNames[item].toLowerCase().includes(wanted));
  const nameOnly = (item) => [itemNames[item]];
  const withShare = (item) => [markButton(item), [percent(shares[item]), bar(shares[item])]];
  const groups = [
    ["all", (share) => share === 1, nameOnly],
    ["some", (share) => share > 0 && share < 1, withShare],
    ["none", (share) => share === 0, nameOnly],
  ];
  for (const [group, belongs, cellsOf] of groups) {
    const items = found.filter((item) => belongs(shares[item])).sort((a, b) => shares[b] - shares[a]);
    byId(`in-${group}-title`).textContent = `In ${group}: ${counted(items.length, "item")}`;
    fillList(byId(`in-${group}`), items, cellsOf);
  }
  byId("items-title").textContent = rows.length === allRows.length
    ? `Items across the front's ${counted(content.total, "portfolio")}`
    : `Items across the ${counted(rows.length, "portfolio")} shown`;
}

function markButton(item) {
  const button = element("button", { ariaPressed: item === state.markedItem }, itemNames[item]);
  button.onclick = () => {
    mark(item === state.markedItem ? undefined : item);
    button.ariaPressed = item === state.markedItem;
    byId("chart").scrollIntoView({ block: "nearest" });
  };
  return button;
}

function mark(item) {
  state.markedItem = item;
  for (const button of byId("in-some").querySelectorAll("td button")) button.ariaPressed = false;
  showChart();
}

function applyThresholds() {
  let rows = allRows;
  for (const [{ values }, [from, to]] of thresholds) {
    // An empty input reads as NaN, which rules nothing out.
    const [low, high] = [from.valueAsNumber, to.valueAsNumber];
    rows = rows.filter((row) => !(values[row] < low || values[row] > high));
  }
  Object.assign(state, { rows, shares: itemShares(rows) });
  byId("shown").textContent = `${format(rows.length)} of ${counted(allRows.length, "portfolio")}`;
  showChart();
  showItemGroups();
  if (!rows.includes(state.selected)) {
    select(rows.includes(content.knee) ? content.knee : rows[rows.length >> 1]);
  }
}

function addThreshold(measure) {
  const inputs = [["least", measure.low], ["most", measure.high]].map(([side, value]) =>
    element("input", {
      type: "number",
      step: "any",
      placeholder: format(value),
      ariaLabel: `${measure.label} at ${side}`,
      oninput: applyThresholds,
    }),
  );
  const label = element("span", { title: measure.label }, measure.label);
  byId("thresholds").append(element("div", {}, label, inputs[0], "to", inputs[1]));
  thresholds.set(measure, inputs);
}

function zoomTo(rows) {
  if (!rows.length) return;
  for (const measure of [measureIn("across"), measureIn("up")]) {
    if (!thresholds.has(measure)) addThreshold(measure);
    const [from, to] = thresholds.get(measure);
    [from.value, to.value] = extent(measure.values, rows);
  }
  applyThresholds();
}

function reset() {
  for (const input of [...thresholds.values()].flat()) input.value = "";
  state.markedItem = undefined;
  applyThresholds();
}

function setUpControls() {
  const options = () => measures.map(({ label }, value) => element("option", { value }, label));
  byId("across").append(...options());
  byId("up").append(...options());
  byId("colour").append(element("option", { value: -1 }, "none"), ...options());
  byId("up").value = Math.min(1, measures.length - 1);
  byId("colour").value = objectives.length > 2 ? 2 : -1;
  byId("across").onchange = byId("up").onchange = showChart;
  byId("colour").onchange = () => mark(undefined);
  objectives.forEach(addThreshold);

  byId("reset").onclick = reset;
  byId("search").oninput = showItemGroups;
  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("knee").onclick = () => {
    if (!state.rows.includes(content.knee)) reset();
    select(content.knee);
  };
  byId("chart").onkeydown = (event) => {
    const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    step(direction);
  };
}

function showFacts() {
  const sample = allRows.length < content.total
    ? ` To stay small, the page shows an even sample of ${format(allRows.length)}.`
    : "";
  byId("summary").textContent =
    `${counted(content.total, "portfolio")} chosen from ${counted(itemNames.length, "item")}. ` +
    `Each is feasible, and none beats another on every objective.${sample}`;
  const { claim, meaning, advice } = content.certificate;
  byId("verdict").textContent = byId("claim").textContent = `${claim}.`;
  for (const text of content.notices) {
    byId("notices").appendChild(document.createElement("li")).textContent = `Notice: ${text}`;
  }
  byId("meaning").textContent = meaning;
  byId("advice").textContent = advice && `${advice}.`;
  byId("run").append(...content.run.map((cells) => tableRow(cells)));
}

showFacts();
setUpControls();
applyThresholds();
