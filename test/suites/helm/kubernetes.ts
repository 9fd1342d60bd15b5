import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CHECKOUT } from '../../support/checkout.js';
import { outputOf } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';

const require = createRequire(import.meta.url);

function moduleOf({ apiVersion, kind }: any) {
  const isMonitoring = apiVersion.startsWith('monitoring.coreos.com');
  return `${isMonitoring ? '@kubernetes-models/prometheus-operator' : 'kubernetes-models'}/${apiVersion}/${kind}`;
}

/** Rejects unless every object fits the schema of its kind, with no field that the kind lacks. */
export async function validate(rendered: any[]) {
  // KEDA's schemas are not installed.
  const objects = rendered.filter(({ kind }) => kind !== 'ScaledObject');
  for (const object of objects) new (require(moduleOf(object))[object.kind])(object).validate();

  // The schemas let an unknown field pass, which the API server does not. The compiler finds it in a typed literal.
  const literals = objects.map(
    (object) => `(${JSON.stringify(object, null, 2)}) satisfies import('${moduleOf(object)}').I${object.kind};`,
  );
  const cwd = tempDirectory({ 'objects.mts': literals.join('\n') });
  symlinkSync(join(import.meta.dirname, 'node_modules'), join(cwd, 'node_modules'));
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext'];
  await outputOf(join(CHECKOUT, 'node_modules/.bin/tsc'), [...flags, 'objects.mts'], { cwd });
}
