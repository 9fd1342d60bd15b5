/**
 * Runs the CLI from the bundle and the compiled code that scripts/bundle.js makes. Loading the same code as modules
 * takes longer than most commands do. This file is CommonJS because even starting the module loader costs time.
 */
import fs = require('node:fs');
import path = require('node:path');
import vm = require('node:vm');

const bundleFile = path.join(__dirname, 'bundle.js');
/** Compiled code fits only the release of Node that made it. Any other compiles the bundle as it goes. */
const codeFile = path.join(__dirname, `bundle-${process.version}-${process.platform}-${process.arch}.code`);

type Bundle = (
  load: NodeJS.Require,
  importFile: (url: string) => Promise<unknown>,
  directory: string,
) => { main(args: string[]): Promise<never> };

/**
 * V8 takes compiled code for any source of the right length. So the file of code ends with the bundle that it was
 * made from, which is quicker to compare than a hash is to compute.
 */
function codeFor(source: Buffer): Buffer | undefined {
  if (!fs.existsSync(codeFile)) return undefined;
  const saved = fs.readFileSync(codeFile);
  return source.equals(saved.subarray(-source.length)) ? saved.subarray(0, -source.length) : undefined;
}

function compile(source: Buffer, cachedData?: Buffer): vm.Script {
  return new vm.Script(source.toString(), { filename: bundleFile, cachedData });
}

function launch(args: string[]): Promise<never> {
  const source = fs.readFileSync(bundleFile);
  const bundle: Bundle = compile(source, codeFor(source)).runInThisContext();
  return bundle(require, (url) => import(url), path.dirname(__dirname)).main(args);
}

export = { bundleFile, codeFile, codeFor, compile, launch };
