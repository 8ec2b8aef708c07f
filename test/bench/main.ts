// npm run bench: whole logins over HTTP on loopback. docs/performance.md gives the method.
import { resolve } from 'node:path';
import { Command } from 'commander';
import { makeBrokerKey } from './brokers/broker.ts';
import { MODES, stile } from './brokers/stile.ts';
import { FULL_LOAD, loginsFor, sample, warmUp } from './measure.ts';
import { prepareProcess, someOf, wholeNumber } from './options.ts';
import { rsaFloorMs } from './rsa-floor.ts';

const o = new Command('npm run bench --')
  .option('--only <names>', 'contenders', someOf(MODES), [...MODES])
  .option('--bits <sizes>', 'key sizes', someOf(['2048', '3072']), ['2048'])
  .option('--scenarios <names>', 'kinds of login', someOf(['loa1', 'totp']), ['loa1', 'totp'])
  .option('--loads <names>', 'loads', someOf(['full', 'single', 'half']), ['full', 'single', 'half'])
  .option('--warm <seconds>', 'warm-up', wholeNumber(0, 1800), 20)
  .option('--seconds <seconds>', 'each measurement', wholeNumber(1, 120), 8)
  .option('--users <count>', 'users', wholeNumber(100, 1_000_000), 20_000)
  .option('--profile <folder>', 'leaves CPU profiles', (path) => resolve(path))
  .option('--shared-infra', 'uses TEST_INFRA')
  .parse()
  .opts();
prepareProcess();
const key = await makeBrokerKey(Number(o.bits[0]));
console.log('RSA floor', rsaFloorMs(key));
for (const mode of o.only) {
  await stile(mode, { users: o.users, profile: o.profile, sharedInfra: o.sharedInfra })([key], async (broker) => {
    for (const [scenario, rounds] of await warmUp(broker, o.scenarios, o.warm)) {
      const logins = loginsFor(broker, scenario, rounds.at(-1)?.perSecond ?? 0, o.seconds);
      console.log(
        mode,
        scenario,
        await sample(broker, scenario, logins, FULL_LOAD, { profile: `${mode}-${scenario}` }),
      );
      if (o.loads.includes('single')) console.log('one client', await sample(broker, scenario, 100, { clients: 1 }));
    }
  });
}
