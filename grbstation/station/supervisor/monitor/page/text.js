// Everything on the page is put there as text, never as markup: names come off the air.

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Leaving unchanged text alone keeps a selection, and keeps a screen reader quiet.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function fixed(value, digits, unit = "") {
  return value == null ? null : `${value.toFixed(digits).replace(/^-(?![0.]+$)/, "−").replace("-", "")}${unit}`;
}

export function duration(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, name] = units.find(([size]) => Math.abs(seconds) >= 2 * size) ?? [1, "s"];
  return fixed(seconds / size, 0, ` ${name}`);
}

export function bytes(count) {
  const [size, name] = [[1e12, "TB"], [1e9, "GB"]].find(([size]) => count >= size) ?? [1e6, "MB"];
  return fixed(count / size, size > 1e6 ? 1 : 0, ` ${name}`);
}

// Each fact is [name, value, class]. One with no value is left out.
export function showFacts(list, facts) {
  list.replaceChildren(...facts.filter(([, value]) => value).map(([name, value, mood]) => {
    const fact = element("div");
    fact.append(element("dt", name), element("dd", value, mood));
    return fact;
  }));
}

// Each cell is its text, or [text, class, tooltip].
export function showTable(holder, headings, rows) {
  const table = element("table");
  table.insertRow().append(...headings.map((text) => element("th", text)));
  for (const row of rows) {
    table.insertRow().append(...row.map((cell) => {
      const [text, mood, title = ""] = Array.isArray(cell) ? cell : [cell];
      return Object.assign(element("td", text, mood), { title });
    }));
  }
  holder.replaceChildren(...(rows.length ? [table] : []));
}
