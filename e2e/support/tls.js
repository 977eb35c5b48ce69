import { execFileSync } from 'node:child_process'

let credentials

/** A self-signed `{ key, cert }` for localhost and 127.0.0.1, made once a process. It needs `openssl`. */
export function loopbackCertificate() {
  if (credentials) return credentials
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -days 2'
  const names = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1']
  const pem = execFileSync('openssl', [...request.split(' '), ...names], { encoding: 'utf8', stdio: 'pipe' })
  const [key, cert] = pem.split(/(?=-----BEGIN CERTIFICATE)/)
  credentials = { key, cert }
  return credentials
}
