/**
 * Tabs on classic WebDriver, which has one current window and takes one command at a time.
 * Each tab is a window, so that all of them count as visible.
 */
export function webDriverTabs(send, { wrapScript = (script) => script, extend } = {}) {
  let turn = Promise.resolve()
  let current
  let home

  const inWindow = (handle, work) => {
    const result = turn.then(async () => {
      home ??= await send('GetWindowHandle')
      const wanted = handle ?? home
      if (wanted !== current) await send('SwitchToWindow', { handle: wanted })
      current = wanted
      return work()
    })
    turn = result.catch(() => {})
    return result
  }

  return async function openTab() {
    const { handle } = await inWindow(undefined, () => send('NewWindow', { type: 'window' }))
    const command = (name, params) => inWindow(handle, () => send(name, params))
    return {
      navigate: (url) => command('Navigate', { url }),
      evaluate: (expression) =>
        command('ExecuteScript', { script: `return ${wrapScript(expression)}`, args: [] }),
      click(x, y) {
        const presses = ['pointerDown', 'pointerUp'].map((type) => ({ type, button: 0 }))
        const actions = [{ type: 'pointerMove', x, y }, ...presses]
        return command('PerformActions', { actions: [{ type: 'pointer', id: 'mouse', actions }] })
      },
      close: () => command('CloseWindow'),
      ...extend?.((work) => inWindow(handle, work)),
    }
  }
}
