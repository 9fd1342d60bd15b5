import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../support/nats.js';
import { outputOf, startProgram } from '../../support/process.js';
import { tempDirectory } from '../../support/temp.js';
import { until } from '../../support/wait.js';
import type { Release } from './chart.js';
import { filesOf } from './pod.js';

/** Runs the chart's NATS servers as local processes. Only addresses and paths differ, here and in the returned context. */
export async function startNatsPods(release: Release) {
  const { replicas, template } = release.get('StatefulSet', 'prod-ajc-nats').spec;
  const [{ command, env, lifecycle, startupProbe, readinessProbe, livenessProbe }] = template.spec.containers;
  const secret = (secretName: string) => filesOf(release, { secret: { secretName } }, {});
  const password = secret('prod-ajc-nats').password!;
  const ports: Record<string, number>[] = [];
  while (ports.length < replicas)
    ports.push({ 4222: await freePort(), 6222: await freePort(), 8222: await freePort() });
  const resolve = (text: string) =>
    text.replace(
      /prod-ajc-nats-(\d)\.prod-ajc-nats\.jobs\.svc:(\d+)/g,
      (_, at, port) => `127.0.0.1:${ports[at]![port]}`,
    );

  const servers = ports.map((own, index) => {
    const root = tempDirectory();
    const local = (text: string) =>
      text
        .replace(/0\.0\.0\.0:(\d+)/g, (_, port) => `127.0.0.1:${own[port]}`)
        .replace(/(?<=^|["=])\/(tmp|etc\/nats|(?=data))/g, `${root}/`);
    const volume = template.spec.volumes.find(({ downwardAPI }: any) => downwardAPI);
    writeFileSync(join(root, 'nats.conf'), local(filesOf(release, volume, {}, template.metadata)['nats.conf']!));
    const read = ({ value, valueFrom }: any) =>
      value?.replaceAll('$(NATS_PASSWORD)', password) ?? (valueFrom.fieldRef ? `prod-ajc-nats-${index}` : password);
    const variables = Object.fromEntries(env.map((each: any) => [each.name, resolve(read(each))]));
    const program = process.env.AJC_NATS_SERVER!;
    const server = startProgram(program, command.slice(1).map(local), { env: variables });
    return { ...server, preStop: () => outputOf(program, lifecycle.preStop.exec.command.slice(1).map(local)) };
  });
  for (const { httpGet } of [startupProbe, readinessProbe, livenessProbe]) {
    for (const own of ports) await until(async () => (await fetch(`http://127.0.0.1:${own[8222]}${httpGet.path}`)).ok);
  }
  const context = resolve(secret('prod-ajc-context')['context.json']!);
  return {
    servers,
    password,
    url: JSON.parse(context).url,
    existing: { 'prod-ajc-context': { 'context.json': context } },
  };
}
