import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Opens a database with one contender, in a process of its own. `ask` runs one of the commands of worker.mjs there. */
export async function startWorker({ label, module, options = {} }, url) {
  const args = [module, url, JSON.stringify(options)];
  const child = fork(new URL('worker.mjs', import.meta.url), args, { execArgv: [] });
  const exited = once(child, 'exit');

  async function answer() {
    const [message] = await Promise.race([once(child, 'message'), exited.then(() => [])]);
    if (!message) {
      throw new Error(`${label} exited with code ${child.exitCode}.`);
    }
    return message.result;
  }

  await answer();
  return {
    label,
    ask(command, argument) {
      child.send({ command, argument });
      return answer();
    },
    stop() {
      child.kill();
      return exited;
    },
  };
}
