import { z } from 'zod';
import { alertQuery, destinationJson, listAlerts, listDestinations } from '../../client/alerts/read.js';
import { testThroughDaemons } from '../../client/alerts/test.js';
import { route } from '../route.js';
import { alertList, alertTests } from '../schemas/alerts.js';
import { countUpTo } from '../schemas/requests.js';

export const alertRoutes = [
  route({
    id: 'listAlerts',
    at: 'GET /v1/alerts',
    summary: 'The alerts of the last 30 days, always masked, and their destinations',
    query: alertQuery.extend({ limit: countUpTo(1000) }),
    answers: { 200: alertList },
    async handle({ store, query }) {
      const [alerts, destinations] = await Promise.all([listAlerts(store, query), listDestinations(store)]);
      return {
        alerts: alerts.map(({ namespace, to, again, ...alert }) => alert),
        destinations: destinations.map(destinationJson),
      };
    },
  }),
  route({
    id: 'testAlerts',
    at: 'POST /v1/alerts/test',
    summary: 'Have the processes that deliver alerts send a test',
    body: z.strictObject({ destination: z.string().optional().describe('Default: all of them') }),
    answers: { 200: alertTests },
    handle: async ({ store, body }) => ({ results: await testThroughDaemons(store, body.destination) }),
  }),
];
