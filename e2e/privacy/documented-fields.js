import { readFileSync } from 'node:fs'
import { projectRoot } from '../../scripts/install.js'

/** The tables of docs/privacy.md, as `{ RequestRecord: { route: 'text', … }, … }`. */
export function documentedFields() {
  const sections = readFileSync(`${projectRoot}docs/privacy.md`, 'utf8').split(/^#+ /m)
  return Object.fromEntries(
    sections.flatMap((section) => {
      const type = /^.*\(`(\w+)`\)/.exec(section)?.[1]
      const fields = [...section.matchAll(/^\| (`.+?`) +\| (\w+) +\|/gm)].flatMap(([, names, kind]) =>
        names.match(/\w+/g).map((name) => [name, kind]),
      )
      return type ? [[type, Object.fromEntries(fields)]] : []
    }),
  )
}
