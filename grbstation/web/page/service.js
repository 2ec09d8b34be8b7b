// Addresses are relative, so that the page works under any path.

export function address(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value !== null && value !== undefined);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function ask(path, parameters) {
  const reply = await fetch(address(path, parameters)).catch(() => {
    throw new Error("The service does not answer. Trying again…");
  });
  if (reply.ok) return reply.json();
  const problem = await reply.json().catch(() => ({ description: `the service answered ${reply.status}` }));
  throw new Error(`Cannot show this: ${problem.description}.`);
}

export const $ = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function notify(text) {
  Object.assign($("#notice"), { textContent: text ?? "", hidden: !text });
}

export const satellite = (platform) => (platform === "none" ? "no metadata" : platform.replace(/^G(?=\d)/, "GOES-"));
export const brief = (value) => String(Number(value.toPrecision(3)));
