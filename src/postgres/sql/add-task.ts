/** The functions that applications call. Their rules are read from the model, so they are those of any other task. */

import { END_OF_TIME } from '../../cron/time.js';
import { START_FIELDS } from '../../model/fields/task.js';
import { DEFAULT_QUEUE, isName, MAX_NAME_LENGTH } from '../../model/names.js';
import { PRIORITIES } from '../../model/task.js';
import { WIDE_NAME_RULE } from '../../model/wide-names.js';
import { literal, literals, OWN_PATH } from './text.js';

/** A notification on it names a lane that has new rows, as its queue, a space and its priority. */
export const CHANNEL = 'ajc_outbox';

/** The arguments of `add_task`, which are also the fields of a task given to `add_tasks`. */
const FIELDS = {
  type: 'text',
  payload: 'jsonb',
  queue: 'text',
  run_at: 'timestamptz',
  max_tries: 'integer',
  priority: 'text',
  key: 'text',
  key_mode: 'text',
};

const NAME_CHARACTERS = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code)).filter(isName);
const BASE_62 = NAME_CHARACTERS.filter((character) => /[a-z\d]/i.test(character)).join('');
const MAX_KEY_LENGTH = START_FIELDS.rows.key.max;

function refuse(field: string, message: string, condition = 'invalid_parameter_value'): string {
  return `raise ${condition} using column = ${literal(field)},
      message = ${message};`;
}

/** SQL for a message about the value of `field`, which stands in it as `%s`. */
function about(field: string, message: string): string {
  return `format(${literal(message)}, coalesce(to_json(left(${field}, 100))::text, 'null'))`;
}

function checkName(field: string, what: string): string {
  const rule = `use 1 to ${MAX_NAME_LENGTH} letters, digits, "_", "-" and ":"`;
  return `if ${field} is null or length(${field}) not between 1 and ${MAX_NAME_LENGTH}
    or ltrim(${field}, ${literal(NAME_CHARACTERS.join(''))}) <> '' then
    ${refuse(field, about(field, `%s is not a valid ${what}: ${rule}`))}
  end if;`;
}

/** What counts as a space beyond ASCII depends on the database's locale, so the relay sets a row with one aside. */
const CHECK_TYPE = `if type is null or length(convert_to(type, 'UTF8'), 'UTF8') not between 1 and ${MAX_NAME_LENGTH}
    or type collate "C" ~ '[[:cntrl:] ,*]|^[.]+$' then
    ${refuse('type', about('type', `%s is not a valid task type: it has at most ${MAX_NAME_LENGTH} characters, and ${WIDE_NAME_RULE}`))}
  end if;`;

function checkChoice(field: string, choices: readonly string[]): string {
  return `if ${field} not in (${literals(choices)}) then
    ${refuse(field, about(field, `${field} %s is not one of ${choices.join(', ')}`))}
  end if;`;
}

/** The nine digits of a variable below 62^9, which is the most that a bigint holds. */
function digitsOf(variable: string): string {
  const digit = (power: number): string => `substr(digits, (${variable} / ${62n ** BigInt(power)} % 62)::int + 1, 1)`;
  return [8, 7, 6, 5, 4, 3, 2, 1, 0].map(digit).join('\n    || ');
}

const CHUNK = 62n ** 9n;

const NEW_ID = `
-- A KSUID: the seconds since 1400000000 and a random UUID, as 27 digits of base 62.
create or replace function ajc.new_id() returns text
language plpgsql ${OWN_PATH} as $$
declare
  digits constant text := '${BASE_62}';
  entropy constant bit(128) := ('x' || encode(uuid_send(gen_random_uuid()), 'hex'))::bit(128);
  whole constant numeric := (floor(extract(epoch from clock_timestamp()))::numeric - 1400000000) * ${2n ** 128n}
    + substring(entropy from 1 for 48)::bigint::numeric * ${2n ** 80n}
    + substring(entropy from 49 for 40)::bigint::numeric * ${2n ** 40n}
    + substring(entropy from 89 for 40)::bigint;
  high constant bigint := div(whole, ${CHUNK * CHUNK});
  middle constant bigint := div(whole, ${CHUNK}) % ${CHUNK};
  low constant bigint := whole % ${CHUNK};
begin
  return ${['high', 'middle', 'low'].map(digitsOf).join('\n    || ')};
end $$;`;

const PARAMETERS = Object.entries(FIELDS).map(([name, type]) => `${name} ${type}${name === 'type' ? '' : ' = null'}`);

const ADD_TASK = `
create or replace function ajc.add_task(
  ${PARAMETERS.join(',\n  ')}
) returns text
language plpgsql security definer ${OWN_PATH} as $$
declare
  body constant text := payload::text;
  -- What cannot be converted raises here, since a relay could not read it, nor any row behind it.
  body_bytes constant integer := octet_length(convert_to(body, 'UTF8'));
  key_length constant integer := length(convert_to(key, 'UTF8'), 'UTF8');
  task_id constant text := ajc.new_id();
  setting ajc.settings;
begin
  select * into strict setting from ajc.settings;
  queue := coalesce(queue, ${literal(DEFAULT_QUEUE)});
  priority := coalesce(priority, 'normal');
  ${CHECK_TYPE}
  ${checkName('queue', 'queue name')}
  ${checkChoice('priority', PRIORITIES)}
  ${checkChoice('key_mode', START_FIELDS.rows.keyMode.choices)}
  if key_length not between 1 and ${MAX_KEY_LENGTH} then
    ${refuse('key', literal(`key must have 1 to ${MAX_KEY_LENGTH} characters`))}
  end if;
  if key_mode is not null and key is null then
    ${refuse('key_mode', literal('a key mode needs a key'))}
  end if;
  if max_tries < 0 then
    ${refuse('max_tries', "format('max_tries must be at least 0, not %s', max_tries)")}
  end if;
  if run_at not between to_timestamp(0) and ${literal(new Date(END_OF_TIME).toISOString())} then
    ${refuse('run_at', "format('run_at %s is out of range (the years 1970-9999)', run_at)")}
  end if;
  if body_bytes > setting.max_payload_bytes then
    ${refuse(
      'payload',
      `format('the payload is too big: %s bytes, over the limit of %s (max_payload_bytes in ajc.settings)',
        body_bytes, setting.max_payload_bytes)`,
      'program_limit_exceeded',
    )}
  end if;

  insert into ajc.outbox (id, type, payload, queue, run_at, max_tries, priority, key, key_mode)
  values (task_id, type, body, queue, run_at, max_tries, priority, key, key_mode);
  if setting.notify then
    perform pg_notify('${CHANNEL}', queue || ' ' || priority);
  end if;
  return task_id;
end $$;`;

const NAMES = Object.keys(FIELDS);
const ARGUMENTS = Object.entries(FIELDS).map(([name, type]) =>
  type === 'jsonb' ? `task -> '${name}'` : `(task ->> '${name}')::${type}`,
);

const ADD_TASKS = `
-- A time without an offset is UTC, as everywhere in ajc.
create or replace function ajc.add_tasks(tasks jsonb) returns setof text
language plpgsql ${OWN_PATH} set timezone = 'UTC' as $$
declare
  task jsonb;
  stray text;
begin
  -- jsonb_agg gives null for no rows.
  if jsonb_typeof(tasks) <> 'array' or tasks @? 'strict $[*] ? (@.type() != "object")' then
    ${refuse('tasks', literal('tasks must be a JSON array of objects'))}
  end if;
  for task in select jsonb_array_elements(tasks) loop
    if task - array[${literals(NAMES)}] <> '{}' then
      select name into stray from jsonb_object_keys(task) name where name not in (${literals(NAMES)});
      ${refuse('tasks', about('stray', `%s is not one of the fields ${NAMES.join(', ')}`))}
    end if;
    return next ajc.add_task(
      ${ARGUMENTS.join(',\n      ')}
    );
  end loop;
end $$;`;

export const TASK_FUNCTIONS = [NEW_ID, ADD_TASK, ADD_TASKS].join('\n');
