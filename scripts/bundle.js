// Joins the CLI and the packages that every command needs into one script, for src/cli/launch.cts to run.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build } from 'esbuild';
import launcher from '../dist/cli/launch.cjs';

/** The other dependencies are loaded from node_modules by the commands that use them. */
const BUNDLED = ['commander', 'nats', 'cli-table3', 'fastest-levenshtein', 'tinyqueue'];

const plugin = {
  name: 'ajc',
  setup({ onResolve, onLoad }) {
    const inPackage = (importer, name) => importer.replaceAll('\\', '/').includes(`node_modules/${name}/`);
    const generated = (contents) => ({ path: contents, namespace: 'generated' });
    onLoad({ filter: /^/, namespace: 'generated' }, ({ path }) => ({ contents: path, resolveDir: '.' }));

    // The store speaks the JetStream protocol itself, so only the core of the client is ever called.
    onResolve({ filter: /\/jetstream\/|\/(service|serviceclient|bench)$/ }, ({ importer }) =>
      inPackage(importer, 'nats') ? generated('module.exports = {}') : undefined,
    );
    // What few commands reach is loaded on first use.
    const deferred = (load) => generated(`module.exports = new Proxy({}, { get: (_, name) => ${load}[name] })`);
    onResolve({ filter: /^(node:child_process|dns)$/ }, ({ path, importer }) =>
      inPackage(importer, 'nats') || inPackage(importer, 'commander') ? deferred(`require('${path}')`) : undefined,
    );
    onResolve({ filter: /^nkeys\.js$/ }, () =>
      deferred("require('node:module').createRequire(resolvePackage('nats'))('nkeys.js')"),
    );
    // It brings luxon with it, and only a command that reads a cron expression needs it.
    onResolve({ filter: /^cron-parser$/ }, ({ namespace }) =>
      namespace === 'generated'
        ? undefined
        : generated(
            "module.exports = { get CronExpressionParser() { return require('cron-parser').CronExpressionParser } }",
          ),
    );
    // Measuring a line takes a large regular expression for emoji, which ASCII and box lines can do without.
    onResolve({ filter: /^string-width$/ }, ({ importer }) =>
      inPackage(importer, 'cli-table3')
        ? generated(
            "module.exports = (text) => /^[ -~\\u2500-\\u257f]*$/.test(text) ? text.length : require('string-width')(text)",
          )
        : undefined,
    );
    // A script has neither `import.meta` nor `import()`, so the launcher supplies what they would give.
    onLoad({ filter: /\.ts$/, namespace: 'file' }, ({ path }) => {
      const inDist = relative('src', path).replaceAll('\\', '/').replace(/\.ts$/, '.js');
      if (inDist.startsWith('..')) return undefined;
      const url = `require('node:url').pathToFileURL(distDirectory + '/${inDist}').href`;
      const source = readFileSync(path, 'utf8');
      return {
        loader: 'ts',
        contents: source.replaceAll('import.meta.url', url).replace(/\bawait import\((?!')/g, 'await importFile('),
      };
    });
  },
};

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const { metafile } = await build({
  entryPoints: ['src/cli/main.ts'],
  outfile: launcher.bundleFile,
  bundle: true,
  platform: 'node',
  format: 'cjs',
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  // Read only when a stack is printed, by src/base/source-names.ts.
  sourcemap: 'external',
  sourcesContent: false,
  // Names are kept, so that a stack trace can be read.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  supported: { 'dynamic-import': false },
  banner: {
    js: '// Includes third-party code: see LICENSES.txt.\n(function (require, importFile, distDirectory) { const module = {}, resolvePackage = require.resolve;',
  },
  footer: { js: 'return module.exports; })' },
  plugins: [plugin],
  metafile: true,
  logLevel: 'warning',
});

const packages = new Set(
  Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
);
const licences = [...packages].sort().map((directory) => {
  const { name, version } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  const file = readdirSync(directory).find((entry) => /^licen[cs]e/i.test(entry));
  if (!file) throw new Error(`${name} has no licence file, so it cannot be bundled`);
  return `${name} ${version}\n\n${readFileSync(join(directory, file), 'utf8').trim()}\n`;
});
writeFileSync('dist/cli/LICENSES.txt', licences.join(`\n${'-'.repeat(80)}\n\n`));

const source = readFileSync(launcher.bundleFile);
// V8 would otherwise compile, and so save, only the functions that have run. It checks the flag when it loads the code.
setFlagsFromString('--no-lazy');
const script = launcher.compile(source);
setFlagsFromString('--lazy');
writeFileSync(launcher.codeFile, Buffer.concat([script.createCachedData(), source]));
