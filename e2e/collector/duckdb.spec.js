import { storeContract } from './contract/index.js'
import { retentionContract } from './contract/retention.js'
import { sharedCollector } from './test.js'

const collector = sharedCollector()

storeContract(() => [collector(), collector()])
retentionContract(collector)
