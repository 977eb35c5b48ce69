// Loaded into the collector's process, so that it stops even when the demo is killed outright.
process.once('disconnect', () => process.kill(process.pid))
process.channel?.unref()
