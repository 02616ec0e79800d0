// Streamlit takes one script. This links several ES modules inside it, with no build step.

/**
 * @param {Record<string, string>} sources by file name
 * @param {string} name
 * @param {Map<string, string>} addresses
 * @returns {string} an address from which the module can be imported
 */
function link(sources, name, addresses = new Map()) {
  if (!addresses.has(name)) {
    const linked = sources[name].replace(/from "\.\/([\w./]+)"/g, (_, other) => `from "${link(sources, other, addresses)}"`);
    addresses.set(name, URL.createObjectURL(new Blob([linked], { type: "text/javascript" })));
  }
  return addresses.get(name);
}
