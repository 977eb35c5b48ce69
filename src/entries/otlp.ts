export { otlp } from '../core/plugins/otlp.js'
export { type TracePropagationOptions, tracePropagation } from '../core/plugins/trace-propagation.js'
