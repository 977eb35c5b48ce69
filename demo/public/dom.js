export const byId = (id) => document.getElementById(id)

/** Strings among the children become text, never markup. */
export function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties)
  made.append(...children)
  return made
}
