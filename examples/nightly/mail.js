// Prints a mail for the outcome on standard input. A run's result holds those of its last steps, by name.
import { json } from 'node:stream/consumers';

const outcome = await json(process.stdin);
console.log(`To: ${process.env.MAIL_TO}\nSubject: ${outcome.text}\n\n${outcome.result.report}`);
