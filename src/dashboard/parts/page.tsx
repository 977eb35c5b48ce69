import type { ComponentChildren } from 'preact'
import { useEffect } from 'preact/hooks'
import type { Approximation, FilterValues } from '../../collector/api.js'
import { type Address, currentAddress, withoutFilters } from '../address.js'
import type { Live } from '../use-live.js'
import { Link } from './link.js'

export interface ViewProps {
  address: Address
  /** What the filters offer, once that has loaded. */
  choices?: FilterValues
}

interface Parent {
  children?: ComponentChildren
}

/** The top of a view. `children` are its own controls. */
export function Heading({ title, lead, children }: Parent & { title: string; lead?: ComponentChildren }) {
  useEffect(() => {
    document.title = `${title} · Phasewire`
  }, [title])
  return (
    <div class="heading">
      <div>
        <h1>{title}</h1>
        {lead && <p class="muted">{lead}</p>}
      </div>
      {children}
    </div>
  )
}

export const Card = (props: Parent & { title: string; note?: string; controls?: ComponentChildren }) => (
  <section class="card">
    <div class="card-head">
      <div>
        <h2>{props.title}</h2>
        {props.note && <p class="muted">{props.note}</p>}
      </div>
      {props.controls}
    </div>
    {props.children}
  </section>
)

export const Tiles = ({ tiles }: { tiles: [label: string, value: string, note?: ComponentChildren][] }) => (
  <dl class="tiles">
    {tiles.map(([label, value, note]) => (
      <div key={label}>
        <dt>{label}</dt>
        <dd class="figure">{value}</dd>
        {note && <dd class="muted">{note}</dd>}
      </div>
    ))}
  </dl>
)

export type Tone = 'good' | 'warn' | 'bad' | 'plain'

export const Badge = ({ tone, children }: Parent & { tone: Tone }) => (
  <span class={`badge ${tone}`}>{children}</span>
)

/** For a view that has nothing in range. `children` say how such data comes about. */
export const Nothing = ({ what, children }: Parent & { what: string }) => (
  <section class="card nothing">
    <h2>No {what} here</h2>
    <p class="muted">{children ?? 'Nothing matches the time range and the filters.'}</p>
    <Link to={{ ...withoutFilters(currentAddress()), from: '-30d', to: undefined }}>
      Look at the last 30 days, unfiltered
    </Link>
  </section>
)

/** Whether an answer, or one of several, is from roll-ups. */
const isApproximate = (data: unknown) => [data].flat().some((answer) => (answer as Approximation).approximate)

const RollUpNote = ({ precision }: { precision: string }) => (
  <p class="roll-ups muted">
    From roll-ups: {precision}.{' '}
    <Link to={{ ...currentAddress(), approximate: 'false' }}>Read the records instead</Link>
  </p>
)

/** The loading and error states around what `children` make of the data. */
export function Loaded<Data>({
  live,
  isPart,
  precision = 'counts are exact, and percentiles are within 2%',
  children,
}: {
  live: Live<Data>
  /** The view around it says where the figures come from. */
  isPart?: boolean
  /** How exact the figures are when they come from roll-ups. */
  precision?: string
  children(data: Data): ComponentChildren
}) {
  const { data, error, retry } = live
  return (
    <>
      {error && (
        <div class="callout bad" role="alert">
          <p>
            {error.message} {data && 'The figures below are from the last answer.'}
          </p>
          <button type="button" onClick={retry}>
            Try again
          </button>
        </div>
      )}
      {data && !isPart && isApproximate(data) && <RollUpNote precision={precision} />}
      {data && children(data)}
      {!data && !error && (
        <p class="card loading" role="status">
          Loading…
        </p>
      )}
    </>
  )
}
