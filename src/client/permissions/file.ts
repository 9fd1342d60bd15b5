import { checkNamespace } from '../../model/namespace.js';
import { Layout } from '../../store/layout.js';
import { type Permissions, permissionsOf, ROLES } from './roles.js';

const HEADING = [
  '# One NATS user for each role of ajc, in an account of their own. docs/permissions.md explains them.',
  '# Include this in the configuration of a server that has JetStream, with the passwords in its environment.',
  '# Printed by "ajc permissions".',
];

/**
 * The lines of a nats-server configuration with a user for each role in each namespace, the empty one being none. They
 * share one file because a server reads only the last `accounts` block that it finds.
 */
export function permissionsFile(namespaces: readonly string[]): string[] {
  const users = [...new Set(namespaces)].flatMap((given) => {
    const namespace = checkNamespace(given);
    const permissions = permissionsOf(new Layout(namespace));
    return ROLES.map((role) => {
      const name = namespace ? `${namespace}-${role}` : role;
      return { name, variable: `AJC_${name.toUpperCase().replaceAll('-', '_')}`, permissions: permissions[role] };
    });
  });
  const logins = users.map(
    ({ name, variable }) => `{ user: "${name}", password: $${variable}_PASSWORD, permissions: $${variable} }`,
  );
  return [
    ...HEADING,
    '',
    ...users.flatMap(({ variable, permissions }) => [...block(`${variable} = {`, linesOf(permissions)), '']),
    ...block('accounts {', block('AJC {', ['jetstream: enabled', ...block('users: [', logins)])),
  ];
}

function linesOf({ allow, deny, subscribe }: Permissions): string[] {
  const quoted = (subjects: string[]): string[] => subjects.map((subject) => `"${subject}"`);
  const allowed = allow.flatMap(({ purpose, subjects }) => [`# ${purpose}`, ...quoted(subjects)]);
  const denied = deny.length > 0 ? block('deny: [', quoted(deny)) : [];
  return [
    ...block('publish: {', [...block('allow: [', allowed), ...denied]),
    `subscribe: [${quoted(subscribe).join(', ')}]`,
  ];
}

function block(opening: string, lines: string[]): string[] {
  return [opening, ...lines.map((line) => `  ${line}`), opening.endsWith('[') ? ']' : '}'];
}
