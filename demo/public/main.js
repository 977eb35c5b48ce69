import settings from '/settings.js'
import { newCustomer } from './customer.js'
import { byId, element } from './dom.js'
import { startInspector } from './inspector.js'
import { release } from './telemetry.js'
import { startTraffic } from './traffic.js'

const you = newCustomer()
let stopTraffic

function say(text) {
  byId('notice').textContent = text
}
const onError = (error) => say(`${error.message}. Is the demo still running?`)

function setTraffic(isOn) {
  stopTraffic?.()
  stopTraffic = isOn ? startTraffic({ onEnd: () => setTraffic(false), onError }) : undefined
  byId('traffic').textContent = isOn ? 'Pause traffic' : 'Resume traffic'
}

async function view(product) {
  history.pushState(null, '', `/product/${product.sku}${location.search}`)
  const [, { stars }] = await Promise.all([you.loadProduct(product), you.loadReviews(product)])
  say(`${product.name} has ${stars} stars.`)
}

async function buy(product) {
  const { number, totalEuros } = await you.buy(product)
  say(`Order ${number}: ${product.name}, €${totalEuros} with shipping.`)
}

function productCard(product) {
  const action = (act) => (event) => {
    event.preventDefault()
    act(product).catch(onError)
  }
  const label = `Buy for €${product.euros}`
  return element(
    'li',
    { className: product.sku },
    element('a', { href: `/product/${product.sku}`, onclick: action(view) }, product.name),
    element('p', {}, product.note),
    element('button', { onclick: action(buy), ariaLabel: `${label}: ${product.name}` }, label),
  )
}

const releaseLink = (name) =>
  element('a', { href: `/?release=${name}`, ariaCurrent: `${name === release}` }, `Release ${name}`)

byId('dashboard').href = settings.dashboardUrl
byId('releases').append(...settings.releases.map(releaseLink))
byId('products').append(...settings.products.map(productCard))
byId('traffic').onclick = () => setTraffic(!stopTraffic)
startInspector()
setTraffic(new URLSearchParams(location.search).get('traffic') !== 'off')
