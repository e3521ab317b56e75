// Loaded before the command, it makes the binary of the package named in its URL's query fail to load.
const name = new URL(import.meta.url).search.slice(1);
const { dlopen } = process;
process.dlopen = (module, path, ...flags) => {
  if (path.split('node_modules').at(-1).includes(name)) throw new Error('no binary for this version of Node');
  return dlopen(module, path, ...flags);
};
