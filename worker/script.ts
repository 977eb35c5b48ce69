import { installExporter } from './exporter.js'

// No `skipWaiting`: through `importScripts` it would change the update cycle of the app's own worker, and in
// a scope that controls no page a new version takes over by itself.
installExporter()
