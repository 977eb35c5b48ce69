export { type HmacOptions, hmacRedactor } from '../routes/hmac.js'
