import { randomBytes } from 'node:crypto';
import { connectKafkaLog } from '@stile/log';
import { afterAll, beforeAll } from 'vitest';
import { sharedInfra } from '../../../../../test/infra/index.ts';
import { Replica } from '../../testing/replica.ts';
import { leftoversContract } from './leftovers.contract.ts';

let replicas: [Replica, Replica];
beforeAll(async () => {
  const prefix = `t${randomBytes(4).toString('hex')}.`;
  const options = { brokers: sharedInfra().kafka, prefix, partitions: 2, clientId: 'test' };
  const open = async () => Replica.open(await connectKafkaLog(options, () => {}));
  replicas = [await open(), await open()];
});
afterAll(() => Promise.all(replicas.map((replica) => replica.close())));

leftoversContract(() => replicas);
