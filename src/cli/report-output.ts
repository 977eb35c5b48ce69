export type Cell = string | number | undefined

export interface Column<Row> {
  name: string
  cell(row: Row): Cell
  alignRight?: true
}

/** Control characters can move a terminal's cursor, and direction marks can reorder what it shows. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu

export const printable = (text: string) =>
  text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)

/** The escapes are JSON's own, so the values stay as they are. */
export const toJson = (value: unknown) => JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')

const cellsOf = <Row>(columns: Column<Row>[], rows: Row[]): Cell[][] => [
  columns.map(({ name }) => name),
  ...rows.map((row) => columns.map(({ cell }) => cell(row))),
]

export function toText<Row>(columns: Column<Row>[], rows: Row[]): string {
  const lines = cellsOf(columns, rows).map((cells) => cells.map((cell) => printable(`${cell ?? ''}`)))
  const widths = columns.map((_, index) => Math.max(...lines.map((cells) => cells[index]?.length ?? 0)))
  const pad = (cell: string, index: number) =>
    cell[columns[index]?.alignRight ? 'padStart' : 'padEnd'](widths[index] ?? 0)
  return lines.map((cells) => cells.map(pad).join('  ').trimEnd()).join('\n')
}

/** Where a formula could begin: at the start, or after a semicolon, which ends a cell in many locales. */
const FORMULA_START = /(?<=^|;)(?=[\s"]*[-=+@＝＋－＠])/g

const csvCell = (cell: Cell) =>
  typeof cell === 'string'
    ? `"${printable(cell).replace(FORMULA_START, "'").replaceAll('"', '""')}"`
    : `${cell ?? ''}`

export const toCsv = <Row>(columns: Column<Row>[], rows: Row[]) =>
  cellsOf(columns, rows)
    .map((cells) => cells.map(csvCell).join(','))
    .join('\n')
