import { isDeepStrictEqual } from 'node:util';
import { amount, isObject, Shape } from '../base/shape.js';
import { Documents } from './documents.js';
import type { JetStream } from './nats/jetstream.js';

/** By worker: how many of a queue's tasks it may run at once. */
type Holders = Record<string, number>;

interface SeatPlan {
  holders: Holders;
}

const planShape = new Shape<SeatPlan>({
  holders: (holders) => isObject(holders) && Object.values(holders).every(amount),
});

/** Who holds the seats of each queue. The key is beside its rate's, which every worker may write. */
export class SeatPlans {
  private readonly plans: Documents<SeatPlan>;

  constructor(js: JetStream) {
    this.plans = new Documents(js, js.layout.state.name, `${js.layout.state.prefix}rates.`, planShape);
  }

  /** Changes a plan without losing a concurrent change, and returns it as it then is. */
  async change(queue: string, change: (holders: Holders) => Promise<Holders>): Promise<Holders> {
    const key = `${queue}/seats`;
    for (;;) {
      const { value = { holders: {} }, sequence } = await this.plans.get(key);
      const holders = Object.fromEntries(Object.entries(await change(value.holders)).filter(([, seats]) => seats > 0));
      if (isDeepStrictEqual(holders, value.holders)) return holders;
      if (await this.plans.put(key, { holders }, { expected: sequence })) return holders;
    }
  }
}
