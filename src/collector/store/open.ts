import type { Settings } from '../settings.js'
import { openClickHouseStore } from './clickhouse.js'
import { openDuckDbStore } from './duckdb.js'
import type { Store } from './store.js'

export function openStore({ store, data, warn }: Settings): Promise<Store> {
  return store ? openClickHouseStore(store, warn) : openDuckDbStore(data)
}
