// A task that commits or rolls back with the order that it is about. Start a server with `ajc dev`, set DATABASE_URL,
// run `ajc postgres install` and `ajc postgres relay`, then: node examples/postgres.js
import { connect, enqueueInTransaction } from 'ajc';
import pg from 'pg';

const db = new pg.Client(process.env.DATABASE_URL);
await db.connect();
await db.query('create temporary table orders (email text, total integer check (total > 0))');

const ajc = await connect();
const sendReceipt = ({ payload }) => {
  console.log(`Sent a receipt to ${payload.email}`);
  setImmediate(() => ajc.close());
};
await ajc.worker({ queues: ['EXAMPLES'], handlers: { 'receipt:send': sendReceipt } });

for (const [email, total] of [
  ['bob@example.com', -5],
  ['ada@example.com', 30],
]) {
  await db.query('begin');
  try {
    await enqueueInTransaction(db, { queue: 'EXAMPLES', type: 'receipt:send', payload: { email } });
    await db.query('insert into orders values ($1, $2)', [email, total]);
    await db.query('commit');
  } catch (error) {
    await db.query('rollback');
    console.log(`Rolled back the order of ${email}: ${error.message}`);
  }
}
await db.end();
