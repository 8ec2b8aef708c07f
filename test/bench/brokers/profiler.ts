// Loaded into each Stile process by --profile. One SIGUSR2 starts the profiler, and the next writes PID.cpuprofile.
import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';

const session = new Session();
let isOn = false;

process.on('SIGUSR2', async () => {
  isOn = !isOn;
  if (isOn) {
    session.connect();
    await session.post('Profiler.enable');
    await session.post('Profiler.start');
  } else {
    const { profile } = await session.post('Profiler.stop');
    session.disconnect();
    writeFileSync(`${process.env.BENCH_PROFILES}/${process.pid}.cpuprofile`, JSON.stringify(profile));
  }
  console.log('Profiler switched.');
});
