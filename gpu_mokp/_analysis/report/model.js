// The result, and questions about it. A row is a point's position among those on this page.

const content = JSON.parse(document.getElementById("content").textContent);
const { objectives, constraints, rules, itemNames, varyingItems } = content;
const allRows = content.numbers.map((_, row) => row);
const allItems = itemNames.map((_, item) => item);

function decode(base64) {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

const bits = decode(content.varyingBits);
const rowBytes = Math.ceil(varyingItems.length / 8);
const bitOfItem = new Int32Array(itemNames.length).fill(-1);
varyingItems.forEach((item, bit) => (bitOfItem[item] = bit));

function holds(row, item) {
  const bit = bitOfItem[item];
  if (bit < 0) return content.itemCounts[item] > 0;
  return (bits[row * rowBytes + (bit >> 3)] & (128 >> (bit & 7))) > 0;
}

const unitsOf = (row, item) => content.quantities?.[row][item] ?? Number(holds(row, item));

// The limits are the first of the rules' rows.
const bindingBits = decode(content.bindingBits);
function binds(row, ruleRow) {
  const byte = (row * bindingBits.length) / allRows.length + (ruleRow >> 3);
  return (bindingBits[byte] & (128 >> (ruleRow & 7))) > 0;
}

// For each item, the share of these rows that hold it.
function itemShares(rows) {
  const shares = content.itemCounts.map((count) => count / content.total);
  if (rows.length === allRows.length) return shares;
  const counts = new Int32Array(rowBytes * 8);
  for (const row of rows) {
    for (let byte = 0; byte < rowBytes; byte++) {
      for (let rest = bits[row * rowBytes + byte]; rest; rest &= rest - 1) {
        counts[byte * 8 + Math.clz32(rest & -rest) - 24]++;
      }
    }
  }
  varyingItems.forEach((item, bit) => (shares[item] = counts[bit] / rows.length));
  return shares;
}

function extent(values, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    low = Math.min(low, values[row]);
    high = Math.max(high, values[row]);
  }
  return [low, high];
}

// What an axis can show: the objectives, then the use of each limit on another column.
const measures = [...objectives, ...constraints.filter(({ values }) => values)];
for (const measure of measures) {
  const isObjective = "minimize" in measure;
  measure.label = isObjective ? measure.name : `${measure.name} used`;
  measure.better = isObjective ? (measure.minimize ? "lower is better" : "higher is better") : "";
  [measure.low, measure.high] = extent(measure.values, allRows);
}
