import { newId } from '@stile/events';
import { findLeftovers, IN_FLIGHT_MS, sealedEvent } from '@stile/registry';
import { afterAll, expect, test, vi } from 'vitest';
import { newFolder, Replica } from '../../testing/replica.ts';
import { leftoversContract } from './leftovers.contract.ts';

const folder = newFolder();
const [one, other] = [await Replica.open(folder.path), await Replica.open(folder.path)];
afterAll(() => Promise.all([one.close(), other.close()]).finally(folder.remove));

leftoversContract(() => [one, other]);

test("the items of a damaged stream, and a later version's, are never leftovers", async () => {
  const { eventStore, view } = one.registry;
  for (const { registry } of [one, other]) vi.spyOn(registry.eventStore, 'report').mockReturnValue();
  const [damaged, whole, orphan] = [newId(), newId(), newId()];
  const items = [
    [damaged, newId()],
    [whole, 'of-a-later-version'],
    [whole, orphan],
  ];
  await eventStore.append(items.map(([subject, item]) => sealedEvent(subject, item, Buffer.of(1))));
  await eventStore.log.append([{ topic: 'assurance', key: damaged, value: Buffer.from('rubbish') }]);
  await other.registry.view.catchUp();
  vi.spyOn(Date, 'now').mockReturnValueOnce(Date.now() + 2 * IN_FLIGHT_MS);
  expect(await findLeftovers(eventStore, view)).toMatchObject([{ subject: whole, item: orphan }]);
});
