import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: { include: ['{src,worker,scripts}/**/*.test.{ts,js}'], testTimeout: 30_000 },
})
