import { execFileSync } from 'node:child_process';

export default function buildFirst() {
  execFileSync('npm', ['run', '-s', 'build'], { stdio: 'inherit', shell: process.platform === 'win32' });
}
