import { hostname } from 'node:os';
import { SECOND } from '../base/duration.js';
import { AjcError, invalid, messageOf } from '../base/errors.js';
import { maskText } from '../base/mask.js';
import { printable, quote, shorten } from '../base/text.js';
import { type Message, titleOf } from './message.js';

const TIMEOUT = 10 * SECOND;
/** `name@host`, alone or in angle brackets after a name. */
const ADDRESS = /^(?:[^\s@<>,;]+@[^\s@<>,;]+|[^\p{Cc}<>,;]*<[^\s@<>,;]+@[^\s@<>,;]+>)$/u;
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

export interface EmailOptions {
  email: string | string[];
  smtp: string;
  from?: string;
}

/** Sends each message as plain text, over a connection of its own. */
export function emailSender({
  email,
  smtp,
  from = `ajc@${hostname()}`,
}: EmailOptions): (message: Message) => Promise<void> {
  const to = [email].flat().map((address) => checkAddress(address, 'email'));
  checkAddress(from, 'from');
  const server = readServer(smtp);
  return async (message) => {
    const { createTransport } = await import('nodemailer');
    const timeouts = {
      connectionTimeout: TIMEOUT,
      greetingTimeout: TIMEOUT,
      socketTimeout: TIMEOUT,
      dnsTimeout: TIMEOUT,
    };
    const transport = createTransport({ ...server, ...timeouts });
    try {
      await transport.sendMail({
        from,
        to,
        subject: shorten(titleOf(message), 200),
        text: `${message.text}\n`,
        // The same for a message that is sent again, so that a mailbox can drop the copy.
        messageId: `<${message.id}@ajc>`,
        headers: { 'Auto-Submitted': 'auto-generated', 'X-Ajc-Alert': message.kind },
      });
    } catch (error) {
      const { code, responseCode = 0 } = error as { code?: string; responseCode?: number };
      const reason = code === 'EMESSAGE' && responseCode >= 500 ? 'message_refused' : 'not_delivered';
      const cause = printable(shorten(maskText(messageOf(error)), 300));
      throw new AjcError('unavailable', `mail through ${server.host}:${server.port} failed: ${cause}`, { reason });
    } finally {
      transport.close();
    }
  };
}

function checkAddress(address: string, field: string): string {
  if (address.length <= 320 && ADDRESS.test(address)) return address;
  const advice = field === 'email' ? '; give several as a list' : '';
  throw invalid(`${field} ${quote(address)} is not an address such as ops@example.com${advice}`, { field });
}

interface Server {
  host: string;
  port: number;
  secure: boolean;
  requireTLS: boolean;
  ignoreTLS: boolean;
  auth?: { user: string; pass: string };
}

function readServer(text: string): Server {
  const refuse = (): AjcError =>
    invalid(
      'smtp must be a URL like smtp://user:password@mail.example.com:587 or smtps://…, with special characters of the password percent-encoded',
      { field: 'smtp' },
    );
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || !/^smtps?:$/.test(url.protocol) || url.search || url.hash || url.pathname.length > 1)
    throw refuse();
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const secure = url.protocol === 'smtps:';
  let auth: Server['auth'];
  try {
    auth = url.username
      ? { user: decodeURIComponent(url.username), pass: decodeURIComponent(url.password) }
      : undefined;
  } catch {
    throw refuse();
  }
  // A password never crosses a network in the clear. A relay on this host seldom has a certificate that could be checked.
  const isLocal = LOOPBACK.test(host);
  const port = Number(url.port) || (secure ? 465 : auth ? 587 : 25);
  return { host, port, secure, requireTLS: auth !== undefined && !isLocal, ignoreTLS: isLocal, auth };
}
