import { expect, test } from 'vitest';
import { projectFile } from '../support/checkout.js';
import { HEAP_FLAGS, pathWithAjc, reportedStart, reportingStart, startAsImage } from '../support/image.js';
import { startProgram } from '../support/process.js';

async function startOf({ exited }: ReturnType<typeof startProgram>) {
  const { code, stderr } = await exited;
  expect(code, stderr).toBe(0);
  return reportedStart(stderr);
}

test.each([
  [['scheduler', 'a name with * and $HOME'], HEAP_FLAGS],
  [['--debug', 'task', 'cron', 'scheduler'], HEAP_FLAGS],
  [['worker', '--queue', 'scheduler'], []],
  [['cron', 'list'], []],
])('the image runs %j with the Node flags %j, and passes on every variable', async (command, flags) => {
  const args = [...command, '--help'];
  const env = { ...reportingStart(), 'app.mode': 'kept' };
  expect(await startOf(startAsImage(args, { env }))).toEqual({ flags, args, mode: 'kept' });
});

test("an empty variable turns the image's flags off", async () => {
  const env = { ...reportingStart(), AJC_SCHEDULER_NODE_FLAGS: '' };
  expect((await startOf(startAsImage(['scheduler', '--help'], { env }))).flags).toEqual([]);
});

test("the scheduler's unit starts Node with the same flags", async () => {
  const unit = projectFile('deploy/systemd/ajc-scheduler.service').replaceAll('\\\n', '');
  const [, name, value] = /^Environment="(\w+)=(.*)"$/m.exec(unit)!;
  // systemd splits the line into words as a shell does, and reads $$ as $.
  const words = /^ExecStart=(.*)/m.exec(unit)![1]!.match(/'[^']*'|\S+/g)!;
  const [program, ...args] = words.map((word) => word.replaceAll("'", '').replaceAll('$$', '$'));
  const env = { ...reportingStart(), PATH: pathWithAjc(), [name!]: value };
  expect(await startOf(startProgram(program!, [...args, '--help'], { env }))).toEqual({
    flags: HEAP_FLAGS,
    args: ['scheduler', '--monitor', '127.0.0.1:8080', '-f', '/etc/ajc/ajc.yaml', '--prune', '--help'],
  });
});
