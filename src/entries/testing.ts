export { decodeBatch } from '../testing/decode-batch.js'
