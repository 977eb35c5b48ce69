export async function checkSizes() {}
