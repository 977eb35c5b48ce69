import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect } from '@playwright/test'

/** For servers that cannot say which port they picked, or that must know each other's before they start. */
export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

/** A program that can be started and killed again. It is up once `readyUrl` answers with a 2xx. */
export function serverProgram(program, args, readyUrl) {
  let child
  let ended
  return {
    async start() {
      child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'] })
      ended = once(child, 'close')
      let output = ''
      child.stderr.on('data', (text) => {
        output = (output + text).slice(-2000)
      })
      const state = () =>
        fetch(readyUrl).then(
          ({ ok }) => (ok ? 'up' : output),
          () => output,
        )
      await expect.poll(state, { intervals: [100], timeout: 60_000 }).toBe('up')
    },
    pid: () => child.pid,
    async kill() {
      child?.kill('SIGKILL')
      await ended
    },
  }
}

export const CLICKHOUSE_PASSWORD = 'p@ss/word'

/** Two ClickHouse servers on loopback, not yet started, that form the cluster `shards`. */
export async function clickHouseShards(program, folder) {
  const ports = await freePorts(4)
  const nodes = [0, 2].map((index) => ({ http: ports[index], tcp: ports[index + 1] }))
  const password = `<password>${CLICKHOUSE_PASSWORD}</password>`
  const shards = nodes.map(
    ({ tcp }) => `<shard><replica><host>127.0.0.1</host><port>${tcp}</port>${password}</replica></shard>`,
  )

  return nodes.map(({ http, tcp }) => {
    const home = join(folder, `shard-${http}`)
    mkdirSync(home)
    writeFileSync(
      join(home, 'config.xml'),
      `<yandex>
        <logger><level>error</level><console>1</console></logger>
        <listen_host>127.0.0.1</listen_host>
        <http_port>${http}</http_port>
        <tcp_port>${tcp}</tcp_port>
        <path>${home}/data/</path>
        <tmp_path>${home}/tmp/</tmp_path>
        <timezone>Pacific/Auckland</timezone>
        <mark_cache_size>5368709120</mark_cache_size>
        <users_config>config.xml</users_config>
        <remote_servers><shards>${shards.join('')}</shards></remote_servers>
        <profiles><default><connect_timeout_with_failover_ms>5000</connect_timeout_with_failover_ms></default></profiles>
        <quotas><default/></quotas>
        <users><default>
          ${password}<networks><ip>127.0.0.1</ip></networks><profile>default</profile><quota>default</quota>
        </default></users>
      </yandex>`,
    )
    const url = `http://127.0.0.1:${http}`
    return {
      host: `127.0.0.1:${http}`,
      ...serverProgram(program, [`--config-file=${join(home, 'config.xml')}`], `${url}/ping`),
      async sql(body) {
        const response = await fetch(url, {
          method: 'POST',
          body,
          headers: { authorization: `Basic ${btoa(`default:${CLICKHOUSE_PASSWORD}`)}` },
        })
        const text = (await response.text()).trim()
        if (!response.ok) throw new Error(text)
        return text
      },
    }
  })
}
