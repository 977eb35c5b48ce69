export { installExporter } from './exporter.js'
