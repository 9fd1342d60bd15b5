import { OWN_PATH } from './text.js';

/** Types from this oid up were not shipped with PostgreSQL. */
const FIRST_USER_OID = 16_384;

/**
 * The function of every trigger, which passes it a task type and a queue. It reads names from the catalog as it fires,
 * so a table or a column may be renamed. It runs as its owner, so those who write to the table need no grant.
 */
export const TRIGGER_FUNCTION = `
create or replace function ajc.on_change() returns trigger
language plpgsql security definer ${OWN_PATH} set timezone = 'UTC' as $$
declare
  payload jsonb := jsonb_build_object(
    'operation', lower(tg_op),
    'schema', tg_table_schema,
    'table', tg_table_name,
    'time', to_char(clock_timestamp(), 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')
  );
  source oid := tg_relid;
  members text;
  old_key jsonb;
  new_key jsonb;
begin
  if tg_level = 'ROW' then
    -- A partition has a copy of its parent's trigger, and the task names the table that has the original.
    if pg_partition_root(tg_relid) <> tg_relid then
      select c.oid, payload || jsonb_build_object('schema', n.nspname, 'table', c.relname) into source, payload
      from pg_partition_ancestors(tg_relid) a
      join pg_trigger t on t.tgrelid = a.relid and t.tgname = tg_name and t.tgparentid = 0
      join pg_class c on c.oid = a.relid
      join pg_namespace n on n.oid = c.relnamespace;
    end if;

    -- Other types are given as text, since their cast to JSON could be anybody's code, and would run with our rights.
    select string_agg(format(
      case when coalesce(nullif(t.typbasetype, 0), t.oid) < ${FIRST_USER_OID}
        then '%1$L, ($1).%1$I' else '%1$L, concat(($1).%1$I)' end,
      a.attname
    ), ', ') into members
    from pg_index i
    join pg_attribute a on a.attrelid = i.indrelid and a.attnum = any (i.indkey[0:i.indnkeyatts - 1])
    join pg_type t on t.oid = a.atttypid
    where i.indrelid = source and i.indisprimary;

    if members is not null and tg_op <> 'INSERT' then
      execute format('select jsonb_build_object(%s)', members) into old_key using old;
    end if;
    if members is not null and tg_op <> 'DELETE' then
      execute format('select jsonb_build_object(%s)', members) into new_key using new;
    end if;
    payload := payload || jsonb_build_object('primary_key', coalesce(new_key, old_key));
    if old_key <> new_key then
      payload := payload || jsonb_build_object('old_primary_key', old_key);
    end if;
  end if;
  perform ajc.add_task(tg_argv[0], payload, tg_argv[1]);
  return null;
end $$;

revoke execute on function ajc.on_change() from public;`;
