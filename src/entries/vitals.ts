export { trackVitals } from '../browser/vitals.js'
