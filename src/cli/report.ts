export async function run(_args: string[]): Promise<number> {
  throw new Error('this command is not built yet')
}
