import { cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { tool } from '../../infra/index.ts';
import { ROOT, run, succeed } from '../../support/index.ts';

const linesOf = (file) =>
  readFileSync(join(ROOT, file), 'utf8')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('#'));

/**
 * Follows deploy/Dockerfile with a folder for each stage, and gives what a container would start with.
 * This machine, with Node 24 first on its PATH, stands in for the base image.
 */
export async function buildImage(folder) {
  const sent = linesOf('deploy/Dockerfile.dockerignore').flatMap((line) => /^!(.*)/.exec(line)?.[1] ?? []);
  const stages = new Map();
  let stage = null;
  const instructions = {
    FROM([, , name = 'final']) {
      stage = { root: join(folder, name), env: { PATH: `${dirname(tool('node'))}:${process.env.PATH}` } };
      stages.set(name, stage);
    },
    WORKDIR([path]) {
      stage.cwd = join(stage.root, path);
      mkdirSync(stage.cwd, { recursive: true });
    },
    COPY(words) {
      const from = stages.get(/^--from=(.*)/.exec(words[0])?.[1]);
      for (const name of words.slice(from ? 1 : 0, -1)) {
        if (!from && !sent.includes(name)) throw new Error(`Dockerfile.dockerignore holds ${name} back.`);
        const source = join(from?.root ?? ROOT, name);
        const target = join(stage.cwd, words.at(-1), statSync(source).isFile() ? basename(name) : '');
        const filter = (path) => from !== undefined || basename(path) !== 'node_modules';
        cpSync(source, target, { recursive: true, verbatimSymlinks: true, filter });
      }
    },
    RUN: (words) =>
      succeed(
        run('sh', ['-c', words.join(' ')], {
          cwd: stage.cwd,
          env: { ...stage.env, npm_config_prefer_offline: 'true' },
        }),
      ),
    ENV([assignment]) {
      const [name, value] = assignment.split('=');
      stage.env[name] = value.replace(/^\//, `${stage.root}/`).replace('$PATH', stage.env.PATH);
    },
    ENTRYPOINT(words) {
      stage.entrypoint = JSON.parse(words.join(' '));
    },
  };
  for (const line of linesOf('deploy/Dockerfile')) {
    const [instruction, ...words] = line.split(' ');
    if (!['ARG', 'LABEL', 'USER', 'EXPOSE', 'CMD'].includes(instruction)) await instructions[instruction](words);
  }
  return stage;
}
