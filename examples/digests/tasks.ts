import { defineTask } from 'ajc';
import { z } from 'zod';

const customer = z.object({ customer: z.string() });

export const sendDigest = defineTask({ type: 'digest.send', payload: customer, queue: 'DIGESTS', maxTries: 5 });

export const buildExport = defineTask({
  type: 'export.build',
  payload: customer,
  result: z.object({ url: z.string() }),
  queue: 'DIGESTS',
});

export const announceExport = defineTask<{ to: string }>({ type: 'export.announce', queue: 'DIGESTS' });
