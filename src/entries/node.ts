export { start } from '../node/start.js'
