import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { gzipSync } from 'node:zlib'
import { Hono } from 'hono'
import { packageFile } from '../package-file.js'
import type { ReadAccess } from './read-access.js'

/** Addresses are relative, so that a proxy can serve the collector under a path. */
const SHELL = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Phasewire</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="dashboard/app.css">
<script src="dashboard/app.js" defer></script>
</head>
<body>
<div id="app"></div>
<noscript>The Phasewire dashboard needs JavaScript. "phasewire report" prints its tables as text.</noscript>
</body>
</html>
`

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:; " +
  "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

const FILES = [
  'phasewire.js',
  'phasewire.full.js',
  'phasewire-sw.js',
  'dashboard/app.js',
  'dashboard/app.css',
]

async function loadFile(name: string) {
  const plain = new Uint8Array(await readFile(packageFile(`dist/${name}`)))
  const tag = `"${createHash('sha256').update(plain).digest('base64url')}"`
  return { plain, zipped: new Uint8Array(gzipSync(plain)), tag }
}

/** The dashboard's page and the bundles. None of them holds data. */
export function pageRoutes(access: ReadAccess): Hono {
  const routes = new Hono().get('/', (c) => {
    const refusal = access.refusalFor(c)
    if (refusal && !access.needsToken) throw refusal
    if (refusal) c.header('WWW-Authenticate', 'Bearer')
    return c.html(SHELL, refusal?.status, {
      'Content-Security-Policy': POLICY,
      'Referrer-Policy': 'no-referrer',
      'Cache-Control': 'no-store',
    })
  })
  for (const name of FILES) {
    let file: Awaited<ReturnType<typeof loadFile>> | undefined
    routes.get(`/${name}`, async (c) => {
      file ??= await loadFile(name)
      const headers = {
        'Content-Type': `text/${name.endsWith('.css') ? 'css' : 'javascript'}; charset=utf-8`,
        'Cache-Control': name.startsWith('dashboard/') ? 'no-cache' : 'public, max-age=3600',
        'Access-Control-Allow-Origin': '*',
        'Cross-Origin-Resource-Policy': 'cross-origin',
        Vary: 'Accept-Encoding',
        ETag: `W/${file.tag}`,
      }
      if (c.req.header('if-none-match')?.includes(file.tag)) return c.body(null, 304, headers)
      if (!c.req.header('accept-encoding')?.includes('gzip')) return c.body(file.plain, 200, headers)
      return c.body(file.zipped, 200, { ...headers, 'Content-Encoding': 'gzip' })
    })
  }
  return routes
}
