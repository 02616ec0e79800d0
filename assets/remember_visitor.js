// Keeps this browser's random id in a cookie, so that a copied address does not open its work.

/** @param {{data: {name: string, value: string}}} component */
export default function remember({ data }) {
  document.cookie = `${data.name}=${data.value}; path=/; max-age=31536000; samesite=lax`;
}
