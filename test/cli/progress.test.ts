import { expect, onTestFinished, test, vi } from 'vitest';
import { Channel } from '../../src/cli/channel.js';
import { duration } from '../../src/cli/migrate/figures.js';
import { Progress } from '../../src/cli/migrate/progress.js';

const STEP = { kind: 'start', task: 'step', description: 'change item.age', position: 2, count: 3 } as const;

function watch(stream: { isTTY?: boolean; columns?: number }) {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
  const written: string[] = [];
  const progress = new Progress(new Channel({ ...stream, write: (text) => written.push(text) }, { NO_COLOR: '1' }));
  onTestFinished(() => {
    progress.stop();
    vi.useRealTimers();
  });
  return { progress, written };
}

test('a log gets a line for every ten seconds of a task, and none for a short one', () => {
  const { progress, written } = watch({});
  progress.onEvent({ kind: 'start', task: 'check', description: 'check the rows' });
  vi.advanceTimersByTime(9000);
  progress.onEvent({ kind: 'end' });
  progress.onEvent(STEP);
  vi.advanceTimersByTime(15_000);
  progress.onEvent({ kind: 'rows', rows: 120_000 });
  vi.advanceTimersByTime(6000);
  progress.onEvent({ kind: 'end' });
  vi.advanceTimersByTime(20_000);
  expect(written).toEqual([
    '[10.0 s] step 2 of 3: change item.age\n',
    '[120,000 rows, 20.0 s] step 2 of 3: change item.age\n',
  ]);
  expect([progress.durations, progress.elapsed]).toEqual([[21_000], 50_000]);
});

test('a terminal gets one line that fits its width and is written over', () => {
  const { progress, written } = watch({ isTTY: true, columns: 25 });
  progress.onEvent(STEP);
  vi.advanceTimersByTime(100);
  progress.onEvent({ kind: 'end' });
  expect(written.join('').split('\r\u001b[K')).toEqual(['step 2 of 3: change item', '[100 ms] step 2 of 3: ch', '']);
});

test('times are in the unit that suits them', () => {
  expect([0.4, 999.9, 1000, 59_400, 119_800].map(duration)).toEqual(['0 ms', '999 ms', '1.0 s', '59.4 s', '2 min 0 s']);
});
