/** Every row of every IndexedDB store of the page's origin, by `database/store`. */
export const readIndexedDb = (page) =>
  page.evaluate(async () => {
    const result = (request) =>
      new Promise((resolve, reject) => {
        request.onsuccess = () => resolve(request.result)
        request.onerror = () => reject(request.error)
      })
    const rows = {}
    for (const { name } of await indexedDB.databases()) {
      const database = await result(indexedDB.open(name))
      for (const store of database.objectStoreNames) {
        rows[`${name}/${store}`] = await result(database.transaction(store).objectStore(store).getAll())
      }
      database.close()
    }
    return rows
  })
