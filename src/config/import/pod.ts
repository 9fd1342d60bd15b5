import { quote } from '../../base/text.js';
import type { HandlerEntry } from '../project/schema.js';
import { literal, scriptIndex } from '../project/variables.js';
import type { Draft } from './draft.js';
import type { Place } from './manifest.js';

/** Stands on both sides of the name of a variable whose value only the worker will know. No command can hold it. */
const MARK = '\0';
const MOST_ADDED = 16_384;

type Variables = Map<string, string>;

/** The handler that runs a pod's main container's command. Undefined, with a warning, when only the image knows it. */
export function readPod(pod: Place, draft: Draft): HandlerEntry | undefined {
  const [container = pod.at('containers'), ...others] = pod.at('containers').items();
  for (const other of [...pod.at('initContainers').items(), ...others]) {
    draft.warn(other.line, `the container ${quote(other.at('name').text() ?? '')} is not imported, only the main one`);
  }
  const image = quote(container.at('image').text() ?? '');
  const command = container.at('command').items();
  if (!command[0]?.text()?.trim()) {
    draft.warn(
      container.line,
      `this runs the entry point of the image ${image}, so it needs a handler written by hand`,
    );
    return undefined;
  }
  draft.warn(container.line, `the command will run on a worker, not in the image ${image}`);
  for (const place of [container.at('envFrom'), container.at('volumeMounts')]) {
    if (place.present) draft.warn(place.line, `${place.key} is not imported: give the worker the same`);
  }
  const variables = readVariables(container, draft);
  const words = [...command, ...container.at('args').items()].map((word) => expand(word, variables));
  const script = scriptIndex(words);
  const env = [...variables].map(([name, value]) => [name, write(value, literal)]);
  return {
    command: words.map((word, index) => write(word, index === script ? String : literal)),
    cwd: literal(container.at('workingDir').text() ?? '') || undefined,
    env: env.length > 0 ? Object.fromEntries(env) : undefined,
  };
}

function readVariables(container: Place, draft: Draft): Variables {
  const variables: Variables = new Map();
  for (const variable of container.at('env').items()) {
    const name = variable.at('name').required();
    if (!variable.at('valueFrom').present) variables.set(name, expand(variable.at('value'), variables));
    else {
      draft.warn(variable.line, `${quote(name)} came from the cluster: set it in the worker's environment`);
      if (/^[A-Za-z_]\w*$/.test(name)) variables.set(name, `${MARK}${name}${MARK}`);
    }
  }
  return variables;
}

/** Kubernetes replaces `$(NAME)` for a variable defined before, and `$$` with `$`. */
function expand(place: Place, variables: Variables): string {
  const text = place.text() ?? '';
  if (text.includes(MARK)) throw place.refuse('holds a NUL character');
  let added = 0;
  return text.replace(/\$\$|\$\(([^()]*)\)/g, (reference, name?: string) => {
    const value = name === undefined ? '$' : (variables.get(name) ?? reference);
    added += value.length - reference.length;
    if (added > MOST_ADDED)
      throw place.refuse(`has variables that add more than the limit of ${MOST_ADDED} characters`);
    return value;
  });
}

function write(expanded: string, protect: (text: string) => string): string {
  return expanded
    .split(MARK)
    .map((part, index) => (index % 2 === 0 ? protect(part) : `\${${part}}`))
    .join('');
}
