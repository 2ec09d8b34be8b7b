// The choice of sector and band: buttons on a wide screen, and two lists on a phone.

import { $, element, satellite } from "./service.js";

export const PLOTS = { id: "space-weather", platform: null, group: "Space weather", title: "All the plots" };
const FIRST_CHOICES = ["true-colour", "C13", "C14", "Fe171"];

const kind = (layer) => layer.id.split("/")[1] ?? layer.title;

export function usualLayer(layers, like) {
  const same = like && layers.find((layer) => kind(layer) === kind(like));
  return same || FIRST_CHOICES.map((end) => layers.find((layer) => layer.id.endsWith(end))).find(Boolean) || layers[0];
}

export function showMenu(layers, chosen, choose) {
  const shared = ({ group, platform }) => layers.some((each) => each.group === group && ![platform, "none"].includes(each.platform));
  const groupOf = (layer) => (layer.platform === "none" || shared(layer) ? `${layer.group}, ${satellite(layer.platform)}` : layer.group);
  const within = (group) => layers.filter((layer) => groupOf(layer) === group);
  const groups = [...new Set(layers.map(groupOf))], current = chosen && groupOf(chosen);
  offer("group", groups.map((group) => ({
    text: group, parts: [group], chosen: group === current, choose: () => choose(usualLayer(within(group), chosen)),
  })));
  offer("layer", within(current).map((layer) => {
    const [name, detail] = layer.title.split(/, (.*)/);
    const parts = [element("i", {}, layer.band ?? ""), element("span", {}, name), element("small", {}, detail ?? "")];
    return { text: layer.title, parts, chosen: layer === chosen, choose: () => choose(layer) };
  }));
}

function offer(name, choices) {
  const buttons = $(`#${name}s`), list = $(`#${name}`), focused = buttons.contains(document.activeElement);
  buttons.replaceChildren(...choices.map((each) => element("button", { onclick: each.choose, ariaPressed: each.chosen, ariaLabel: each.text }, ...each.parts)));
  if (focused) buttons.querySelector("[aria-pressed=true]")?.focus();
  list.replaceChildren(...choices.map((each) => element("option", { selected: each.chosen }, each.text)));
  list.onchange = () => choices[list.selectedIndex].choose();
}
