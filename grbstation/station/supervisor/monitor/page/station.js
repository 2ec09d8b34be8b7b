import { showPointing } from "./pointing.js";
import { bytes, duration, element, fixed, setText, showFacts, showTable } from "./text.js";

const FEW_PICTURES = 6;
const RECENT_LOSS_S = 600;
const find = (selector) => document.querySelector(selector);

function flareClass(fluxWm2) {
  const decade = Math.min(4, Math.max(0, Math.floor(Math.log10(fluxWm2)) + 8));
  return "ABCMX"[decade] + (Math.floor(fluxWm2 / 10 ** (decade - 9) + 1e-6) / 10).toFixed(1);
}

function picture({ url, title, name, start }) {
  const figure = Object.assign(element("figure"), { url });
  const link = Object.assign(element("a"), { href: url, title: name });
  const image = Object.assign(element("img"), { loading: "lazy", src: url, alt: title });
  image.onerror = () => { figure.hidden = true; };  // retention has removed it
  link.append(image);
  figure.append(link, element("figcaption", `${title}, ${new Date(start * 1000).toISOString().slice(11, 19)} UTC`));
  return figure;
}

export function showQuicklooks(quicklooks) {
  const [holder, button] = [find(".pictures"), find("#quicklooks button")];
  button.hidden = quicklooks.length <= FEW_PICTURES;
  // The newest of each product comes first, or sixteen bands of one scan would crowd out the sun and the lightning.
  const leads = (each) => /true colour/.test(each.title)
    || each === quicklooks.find((other) => other.title.split(/ |-Fe|-He/)[0] === each.title.split(/ |-Fe|-He/)[0]);
  const ranked = [...quicklooks.filter(leads), ...quicklooks.filter((each) => !leads(each))];
  const chosen = button.ariaPressed === "true" ? ranked : ranked.slice(0, FEW_PICTURES);
  chosen.sort((a, b) => a.title.localeCompare(b.title, "en", { numeric: true }));
  const present = new Map([...holder.children].map((figure) => [figure.url, figure]));
  if (chosen.length !== present.size || chosen.some((each) => !present.has(each.url))) {
    holder.replaceChildren(...chosen.map((each) => present.get(each.url) ?? picture(each)));
  }
}

function productRow(file, now) {
  const whole = file.has_metadata && file.completeness >= 1;
  const share = file.has_metadata ? fixed(Math.floor(1000 * file.completeness) / 10, whole ? 0 : 1, "%") : "no metadata";
  return [
    [[file.platform, file.product, file.band && `band ${file.band}`].filter(Boolean).join(" "), "", file.name],
    duration(now - file.published_at),
    duration(file.latency_s),
    [share, whole ? "" : "fair"],
  ];
}

function stageRow(stage, stalled) {
  const trouble = stage.pid == null ? "down" : stalled.includes(stage.label) && "stalled";
  const queued = Object.entries(stage.depths).map(([queue, depth]) => `${queue}: ${depth}`).join("\n");
  return [
    [stage.label, "", queued],
    [trouble || "running", trouble ? "bad" : ""],
    [String(stage.restarts), stage.restarts ? "fair" : ""],
    stage.memory_bytes == null ? "" : bytes(stage.memory_bytes),
  ];
}

// Times are the station's, since a phone's clock may differ.
export function showStation(status) {
  const { time: now, xray } = status;
  setText(find("#about"), `${status.downlink.toUpperCase()} · ${status.release} · up ${duration(now - status.started_at)}`);
  Object.assign(find("#viewer"), { hidden: !status.viewer, href: status.viewer?.replace("//0.0.0.0:", `//${location.hostname}:`) ?? "" });
  showPointing(status.pointing);
  showQuicklooks(status.quicklooks);
  const products = status.products.sort((a, b) => b.published_at - a.published_at);
  showTable(find("#products"), ["Product", "Age", "Latency", "Whole"], products.map((file) => productRow(file, now)));
  showTable(find("#losses"), ["What", "Stage", "Count", "Last"], status.losses.sort((a, b) => a.age_s - b.age_s).map(
    (loss) => [
      loss.kind.replaceAll("_", " "),
      loss.stage,
      [loss.count.toLocaleString("en"), loss.age_s < RECENT_LOSS_S ? "bad" : ""],
      `${duration(loss.age_s)} ago`,
    ],
  ));
  showTable(find("#stages"), ["Stage", "State", "Restarts", "Memory"], status.stages.map((each) => stageRow(each, status.stalled)));
  const flux = xray?.flux_w_m2.long;
  showFacts(find("#station"), [
    ["Files", products.reduce((sum, each) => sum + each.files, 0).toLocaleString("en")],
    ["Of them fetched", status.backfilled_files && status.backfilled_files.toLocaleString("en")],
    ["Storage", status.storage_trouble, "bad"],
    ...Object.entries(status.disks).map(
      ([role, disk]) => [`Free for ${role}`, bytes(disk.free_bytes), disk.free_bytes < 1e9 ? "bad" : ""],
    ),
    ["Solar X-rays", flux > 0 && `${flareClass(flux)}, ${duration(now - xray.heard_at)} ago`],
  ]);
}
