import { setImmediate } from 'node:timers/promises'

const CHUNK_LENGTH = 64 * 1024

/** Takes pieces only as fast as the client reads them, and lets other requests in between chunks. */
export function textStream(pieces: Iterator<string, void>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      await setImmediate()
      let chunk = ''
      let isDone: boolean | undefined
      while (!isDone && chunk.length < CHUNK_LENGTH) {
        const { value, done } = pieces.next()
        chunk += value ?? ''
        isDone = done
      }
      controller.enqueue(Buffer.from(chunk))
      if (isDone) controller.close()
    },
  })
}
