export { start } from '../browser/start.js'
