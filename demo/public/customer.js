import settings from '/settings.js'
import { orders, orderValue, release, stockCheckFailed, telemetry } from './telemetry.js'

const { origins } = settings

/** Every e-mail address, token and postcode that this page has made up. None may leave in an upload. */
export const personalValues = new Set()

export const pick = (items) => items[Math.floor(Math.random() * items.length)]
const digits = (count) => `${Math.random()}`.slice(2, 2 + count).padEnd(count, '0')

/** The header stands in for a deployment: it tells the one server which release to behave as. */
async function get(path) {
  const response = await fetch(path, { headers: { 'x-release': release }, cache: 'no-store' })
  return { status: response.status, text: await response.text() }
}
const getFromPartner = async (url) => (await fetch(url)).json()

/** Older code often uses XMLHttpRequest, which is measured alike. */
const post = (path, body) =>
  new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest()
    xhr.open('POST', path)
    xhr.responseType = 'json'
    xhr.onloadend = () => (xhr.status === 201 ? resolve(xhr.response) : reject(new Error('The order failed')))
    xhr.send(JSON.stringify(body))
  })

/** What a customer can do. The URLs are careless with personal data, as real ones often are. */
export function newCustomer() {
  const email = `customer${digits(4)}@mail.example`
  const token = `tok_${crypto.randomUUID().slice(-12)}`
  const postcode = `PC${digits(5)}`
  const country = pick(['DE', 'DE', 'FR', 'NL'])
  for (const value of [email, token, postcode]) personalValues.add(value)

  return {
    signIn: () => get(`/api/sign-in/${token}?email=${email}`),
    loadCatalog: () => get(`/api/catalog?lang=en&session=${token}`),
    loadRecommendations: () => get(`/api/customers/${email}/recommendations`),
    loadWishlist: () => get(`/api/wishlists/${email}`),
    loadPoints: () => getFromPartner(`${origins.loyalty}/v2/members/${email}/points?key=${token}`),
    loadReviews: ({ sku }) => getFromPartner(`${origins.reviews}/v1/reviews/${sku}?viewer=${email}`),
    loadProduct: ({ sku }) => get(`/api/products/${sku}?session=${token}`),
    async checkStock({ sku }) {
      const { status } = await get(`/api/stock/${sku}?near=${postcode}`)
      if (status !== 200) telemetry.log(stockCheckFailed({ email, status }))
    },
    async buy({ sku, euros, grams }) {
      const shipping = await getFromPartner(
        `${origins.shipping}/quotes/${country}/${postcode}?grams=${grams}`,
      )
      const { number } = await post(`/api/orders?receipt=${email}`, { sku })
      const totalEuros = euros + shipping.euros
      orders.add(1, { product: sku })
      orderValue.record(totalEuros, { product: sku })
      return { number, totalEuros }
    },
  }
}
