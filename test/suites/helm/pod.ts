import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reportingStart, startAsImage } from '../../support/image.js';
import { freePort } from '../../support/nats.js';
import { tempDirectory } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import type { Release } from './chart.js';

type Files = Record<string, string>;

/**
 * Runs a rendered pod as a local process: the image's entry point with the pod's arguments, environment and mounted
 * files. Only the paths of mounts and the ports differ. `existing` holds the user's own Secrets and ConfigMaps by name.
 */
export async function startPod(
  release: Pick<Release, 'get'>,
  { metadata, spec }: any,
  name: string,
  existing: Record<string, Files> = {},
) {
  const [container] = spec.containers;
  const root = tempDirectory();
  const mounts = container.volumeMounts.map(({ mountPath }: any) => mountPath);
  const relocate = (text: string) => text.replace(new RegExp(`(?<![\\w/])(${mounts.join('|')})\\b`, 'g'), `${root}$1`);

  for (const mount of container.volumeMounts) {
    const volume = spec.volumes.find((each: any) => each.name === mount.name);
    const files = filesOf(release, volume, existing, metadata);
    mkdirSync(join(root, mount.mountPath), { recursive: true });
    for (const [file, text] of Object.entries(files)) writeFileSync(join(root, mount.mountPath, file), relocate(text));
  }
  const fields: Files = { 'metadata.name': name };
  const read = ({ fieldRef, secretKeyRef }: any) =>
    fieldRef
      ? fields[fieldRef.fieldPath]
      : filesOf(release, { secret: { secretName: secretKeyRef.name } }, existing)[secretKeyRef.key];
  const env = Object.fromEntries(
    (container.env ?? []).map(({ name, value, valueFrom }: any) => [
      name,
      value === undefined ? read(valueFrom) : relocate(value),
    ]),
  );
  const ports: any[] = container.ports ?? [];
  /** By the name of a port, where it is here. */
  const addresses: Files = {};
  for (const { name } of ports) addresses[name] = `127.0.0.1:${await freePort()}`;
  const args = container.args.map(
    (arg: string) => addresses[ports.find(({ containerPort }) => String(containerPort) === arg)?.name] ?? relocate(arg),
  );
  const process = startAsImage(args, { env: { ...reportingStart(), ...env, TMPDIR: join(root, 'tmp') }, cwd: root });

  const passes = async (probe: string) => {
    const { path, port: portName } = container[probe].httpGet;
    return portName in addresses && (await fetch(`http://${addresses[portName]}${path}`)).ok;
  };
  /** Waits for a probe to pass. */
  const probed = (probe: string) =>
    until(() => passes(probe), `${probe} of ${name}`).catch((cause) => {
      throw new Error(`${name} failed its ${probe} and printed: ${process.output.stderr}`, { cause });
    });
  return { ...process, passes, probed, addresses };
}

export function filesOf(
  release: Pick<Release, 'get'>,
  volume: any,
  existing: Record<string, Files>,
  metadata?: any,
): Files {
  if (volume.emptyDir) return {};
  if (volume.downwardAPI) {
    const [{ path, fieldRef }] = volume.downwardAPI.items;
    return { [path]: metadata.annotations[/^metadata\.annotations\['(.*)'\]$/.exec(fieldRef.fieldPath)![1]!] };
  }
  if (volume.configMap) return existing[volume.configMap.name] ?? release.get('ConfigMap', volume.configMap.name).data;
  const { secretName } = volume.secret;
  const decode = ([file, base64]: [string, string]) => [file, Buffer.from(base64, 'base64').toString()];
  return (
    existing[secretName] ??
    Object.fromEntries(Object.entries<string>(release.get('Secret', secretName).data).map(decode))
  );
}
