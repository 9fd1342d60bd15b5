import type { Session } from './session.js';

/** A few connections, opened on demand. That of `pg` cannot fall back from TLS, and would time its queue as a connect. */
export class Pool {
  private readonly idle: Session[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly open: () => Promise<Session>,
    private free: number,
  ) {}

  /** A connection whose work fails is closed, which ends its transaction. */
  async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    let session = this.idle.pop();
    try {
      if (!session?.usable) {
        void session?.close();
        session = await this.open();
      }
      const result = await work(session);
      this.idle.push(session);
      return result;
    } catch (error) {
      void session?.close();
      throw error;
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }

  /** Closes the connections that are not in use. */
  async clear(): Promise<void> {
    await Promise.all(this.idle.splice(0).map((session) => session.close()));
  }
}
