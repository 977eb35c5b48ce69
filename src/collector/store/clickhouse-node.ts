import { messageOf } from '../refusal.js'
import type { ClickHouseTarget } from './clickhouse-url.js'
import { loadPeer } from './peer.js'

/** One ClickHouse server. */
export interface ClickHouseNode {
  address: string
  query<Row>(sql: string): Promise<Row[]>
  command(sql: string): Promise<void>
  insert(table: string, rows: object[]): Promise<void>
  close(): Promise<void>
}

/** The server gave no answer at all, so another node may do better. */
export class UnreachableError extends Error {}

export async function connectNodes({
  nodes,
  username,
  password,
}: ClickHouseTarget): Promise<ClickHouseNode[]> {
  const { createClient, ClickHouseLogLevel } = await loadPeer(
    '@clickhouse/client',
    () => import('@clickhouse/client'),
  )
  return nodes.map((address) => {
    const client = createClient({
      url: address,
      username,
      password,
      request_timeout: 60_000,
      max_open_connections: 20,
      log: { level: ClickHouseLogLevel.OFF },
      clickhouse_settings: {
        output_format_json_quote_64bit_integers: 0,
        max_query_size: `${16 * 1024 * 1024}`,
        // By default a Distributed table answers an insert while the rows are still on their way to the shards.
        insert_distributed_sync: 1,
        // An answer that lacks a shard would look like a true one.
        skip_unavailable_shards: 0,
      },
    })
    const explain = (cause: unknown): never => {
      const message = `ClickHouse at ${address}: ${messageOf(cause) || (cause as NodeJS.ErrnoException).code}`
      const isNetwork =
        /^E[A-Z_]+$/.test(`${(cause as NodeJS.ErrnoException).code}`) ||
        /^Timeout error/.test(messageOf(cause))
      throw isNetwork ? new UnreachableError(message) : new Error(message)
    }
    return {
      address,
      query: <Row>(query: string) =>
        client
          .query({ query, format: 'JSONEachRow' })
          .then((result) => result.json<Row>())
          .catch(explain),
      command: async (query) => void (await client.command({ query }).catch(explain)),
      insert: async (table, values) =>
        void (await client.insert({ table, values, format: 'JSONEachRow' }).catch(explain)),
      close: () => client.close(),
    }
  })
}
