import { compareEntries, missing } from './differences.js';
import { type Schema, SchemaComparison } from './json-schema.js';

/** What would stop a client of the released API from working. */
export function compareOpenApi(released: Schema, current: Schema): string[] {
  const inputs = new SchemaComparison(released, current, 'input');
  const outputs = new SchemaComparison(released, current, 'output');
  const compareContent = (comparison: SchemaComparison, before: Schema, after: Schema, path: string) =>
    compareEntries<Schema>(contentOf(before), contentOf(after), `${path} `, (old, body, at) =>
      comparison.compare(old.schema, body.schema, `${at} $`),
    );

  const compareOperations = (before: Schema, after: Schema, path: string) => {
    const [olds, news] = [inputsOf(before), inputsOf(after)];
    const demanded = Object.keys(news).filter((name) => news[name].required && !olds[name]?.required);
    return [
      ...missing([before.operationId], [after.operationId], path),
      ...(before.security?.length === 0 && after.security?.length !== 0 ? [`${path} needs a token`] : []),
      ...demanded.map((name) => `${path} needs ${name}`),
      ...compareEntries(olds, news, `${path} `, (old, input, at) =>
        old.content ? compareContent(inputs, old, input, at) : inputs.compare(old.schema, input.schema, at),
      ),
      ...compareEntries(before.responses, after.responses, `${path} answer `, (old, answer, at) =>
        compareContent(outputs, old, answer, at),
      ),
    ];
  };
  // Generated clients name their types after the components.
  const components = (document: Schema) =>
    Object.values(document.components).flatMap((kind: Schema) => Object.keys(kind));
  return [
    ...missing(components(released), components(current), 'components'),
    ...compareEntries(operationsOf(released), operationsOf(current), '', compareOperations),
  ];
}

function contentOf(body: Schema | undefined): Record<string, Schema> {
  return { ...body?.content, ...body?.['x-other-content'] };
}

function operationsOf({ paths }: Schema): Record<string, Schema> {
  return Object.fromEntries(
    Object.entries<Schema>(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
    ),
  );
}

function inputsOf({ parameters = [], requestBody }: Schema): Record<string, Schema> {
  const named = parameters.map((parameter: Schema) => [`${parameter.in} ${parameter.name}`, parameter]);
  return { ...Object.fromEntries(named), ...(requestBody && { body: requestBody }) };
}
