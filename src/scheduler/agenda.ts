import TinyQueue from 'tinyqueue';

export interface Appointment<Schedule> {
  time: number;
  schedule: Schedule;
}

/** A schedule carries its one valid appointment itself, which takes less memory than a map of them. */
interface Bookable<Schedule> {
  appointment: Appointment<Schedule> | undefined;
}

/** Which schedule needs attention next. A moved appointment is left in the heap and dropped when it surfaces. */
export class Agenda<Schedule extends Bookable<Schedule>> {
  private heap = new TinyQueue<Appointment<Schedule>>([], byTime);
  private stale = 0;

  /** Replaces the schedule's appointment; with no time it has none. */
  set(schedule: Schedule, time: number | undefined): void {
    if (schedule.appointment?.time === time) return;
    if (schedule.appointment) this.stale++;
    schedule.appointment = time === undefined ? undefined : { time, schedule };
    if (schedule.appointment) this.heap.push(schedule.appointment);
    if (this.stale > 1000 && this.stale > this.heap.length / 2) {
      this.heap = new TinyQueue(this.heap.data.filter(isCurrent), byTime);
      this.stale = 0;
    }
  }

  /** The time of the first appointment. */
  get first(): number {
    for (let top = this.heap.peek(); top; top = this.heap.peek()) {
      if (isCurrent(top)) return top.time;
      this.heap.pop();
      this.stale--;
    }
    return Infinity;
  }

  /** Removes the first appointment, if it is due by `time`, and returns whose it was. */
  takeDue(time: number): Schedule | undefined {
    const schedule = this.first <= time ? this.heap.pop()?.schedule : undefined;
    if (schedule) schedule.appointment = undefined;
    return schedule;
  }
}

function byTime(a: Appointment<unknown>, b: Appointment<unknown>): number {
  return a.time - b.time;
}

function isCurrent<Schedule extends Bookable<Schedule>>(appointment: Appointment<Schedule>): boolean {
  return appointment.schedule.appointment === appointment;
}
