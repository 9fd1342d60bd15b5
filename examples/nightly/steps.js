// A step finds the results of its needs by their names.
const ordersOf = (task) => task.workflow.results.fetch.trim().split('\n');

export const count = (task) => ordersOf(task).length;

export const total = (task) => ordersOf(task).reduce((sum, line) => sum + Number(line.split(',')[1]), 0);

export function report({ workflow: { results } }) {
  return `${results.count} orders, worth ${results.total.toFixed(2)}`;
}
