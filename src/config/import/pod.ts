import { posix } from 'node:path';
import { quote } from '../../base/text.js';
import type { HandlerEntry } from '../project/schema.js';
import { literal, scriptIndex } from '../project/variables.js';
import type { ClusterValues } from './cluster-values.js';
import { ContainerEnv, type Owner } from './container-env.js';
import type { Draft } from './draft.js';
import type { Place } from './manifest.js';

/** In a command, for the user to replace. Until then its job fails, and no other does. */
const ENTRY_POINT = 'ENTRY-POINT-OF-THE-IMAGE';
/** Images that run their arguments as they are. */
const PLAIN_IMAGE = /^(?:busybox|alpine|ubuntu|debian|python)(?:[:@]|$)/;
/** A first argument that can only be a program. Any other may be a subcommand, such as `sync` or `rm`. */
const PROGRAM = /^(?:(?:\/usr(?:\/local)?)?\/s?bin\/[\w.-]+|(?:ba)?sh)$/;

/** The handler that runs a pod's main container's command. Undefined, with a warning, when only the image knows it. */
export function readPod(pod: Place, owner: Owner, cluster: ClusterValues, draft: Draft): HandlerEntry | undefined {
  const [container = pod.at('containers'), ...others] = pod.at('containers').items();
  for (const other of [...pod.at('initContainers').items(), ...others]) {
    draft.warn(other.line, `the container ${quote(other.at('name').text() ?? '')} is not imported, only the main one`);
  }
  const image = container.at('image').text() ?? '';
  const command = container.at('command').items();
  const args = container.at('args').items();
  const hasCommand = Boolean(command[0]?.text()?.trim());
  const first = args[0]?.text()?.trim() ?? '';
  const argsRun = PROGRAM.test(first) || (PLAIN_IMAGE.test(posix.basename(image)) && /^[^-]/.test(first));
  const program = /^curl(?:[:@]|$)/.test(posix.basename(image)) ? 'curl' : ENTRY_POINT;
  const entryPoint = `the entry point of the image ${quote(image)}`;
  if (!hasCommand && args.length === 0 && !container.at('env').present && !container.at('envFrom').present) {
    draft.warn(container.line, `this runs ${entryPoint}, so it needs a handler written by hand`);
    return undefined;
  }
  if (hasCommand) draft.warn(container.line, `the command will run on a worker, not in the image ${quote(image)}`);
  else if (argsRun) draft.warn(container.line, `args will run on a worker as the command, without ${entryPoint}`);
  else if (program === 'curl') draft.warn(container.line, `curl will run on a worker, in place of ${entryPoint}`);
  else draft.warn(container.line, `this runs ${entryPoint}: write that in place of ${ENTRY_POINT}`);
  const mounts = container.at('volumeMounts');
  if (mounts.present) draft.warn(mounts.line, `${mounts.key} is not imported: give the worker the same`);

  const env = new ContainerEnv(container, owner, cluster, draft);
  return {
    command:
      hasCommand || argsRun
        ? commandOf(hasCommand ? [...command, ...args] : args, env)
        : [program, ...args.map((word) => env.word(word))],
    cwd: literal(container.at('workingDir').text() ?? '') || undefined,
    env: env.toField(),
  };
}

function commandOf(places: Place[], env: ContainerEnv): string[] {
  const words = places.map((place) => env.word(place));
  const index = scriptIndex(words);
  const place = places[index];
  if (!place) return words;
  const script = env.script(place);
  // Behind `env` the script is a word like any other, and ajc.yaml puts the values in as Kubernetes did.
  return script === undefined ? ['env', ...words] : words.with(index, script);
}
