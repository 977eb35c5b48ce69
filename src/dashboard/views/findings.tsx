import type { Findings as Answer } from '../../collector/api.js'
import { filtersOf, viewAddress } from '../address.js'
import { query } from '../collector-client.js'
import { counted, formatNumber } from '../format.js'
import { Link } from '../parts/link.js'
import { Heading, Loaded, Nothing, type ViewProps } from '../parts/page.js'
import { useLive } from '../use-live.js'
import { FindingCard, findingKey } from './finding-card.js'

const LONG_RANGES = ['-14d', '-30d']

export function Findings({ address }: ViewProps) {
  const filters = filtersOf(address)
  const live = useLive(filters, () => query('/api/findings', filters))
  const isShortRange = !LONG_RANGES.includes(address.from ?? '')
  return (
    <>
      <Heading title="Findings" lead="What went wrong, where and since when. The greatest harm comes first.">
        {isShortRange && (
          <Link to={{ ...address, from: LONG_RANGES[0], to: undefined }}>Look back 14 days</Link>
        )}
      </Heading>
      <Loaded live={live} precision="the charts and call counts of long incidents are estimates">
        {(answer) =>
          answer.routes.seen || answer.findings.length ? (
            <>
              {answer.findings.map((finding) => (
                <FindingCard key={findingKey(finding)} finding={finding} />
              ))}
              <Coverage {...answer} />
            </>
          ) : (
            <Nothing what="calls" />
          )
        }
      </Loaded>
    </>
  )
}

/** Says what was checked, since no finding is good news only for that. */
function Coverage({ findings, routes: { seen, judged }, tooLittleData, truncated }: Answer) {
  const checked = [
    `Checked: ${formatNumber(judged)} of ${counted(seen, 'route')}.`,
    judged < seen && 'The others have too few calls, or too short a history, to judge.',
    truncated &&
      'Some were not examined in full, since one answer has a limit. Choose a service or a shorter range.',
  ]
    .filter(Boolean)
    .join(' ')
  if (findings.length) return <p class="muted">{checked}</p>
  const isAllChecked = !tooLittleData && !truncated && judged === seen
  return (
    <section class={`card nothing verdict ${tooLittleData ? 'warn' : isAllChecked ? 'good' : 'plain'}`}>
      <h2>
        {tooLittleData
          ? 'Too little data to tell'
          : isAllChecked
            ? 'No incident'
            : 'No incident in what could be checked'}
      </h2>
      <p class="muted">
        {tooLittleData
          ? `A finding sets calls beside earlier ones. Of ${counted(seen, 'route')} here, none has enough calls and history yet, so nothing was checked.`
          : checked}
      </p>
      <Link to={viewAddress('routes')}>See the routes</Link>
    </section>
  )
}
