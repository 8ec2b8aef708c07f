import { expect, onTestFinished, test } from 'vitest';
import { countOnDisk, tracedPerson } from './testing/erasure.ts';
import { newFolder, Replica } from './testing/replica.ts';

test("an erased person's bytes leave the embedded log's files at once, while another process has them open", async () => {
  const folder = newFolder();
  const [command, running] = [await Replica.open(folder.path), await Replica.open(folder.path)];
  onTestFinished(async () => {
    await Promise.all([command.close(), running.close()]);
    folder.remove();
  });
  const [erased, kept] = [await tracedPerson(running), await tracedPerson(running)];
  const onDisk = (wanted) => countOnDisk([folder.path], wanted);
  // Details, a secret under two labels, two notes, recovery codes, and the token's last use.
  expect(erased.sealed).toHaveLength(7);
  expect(onDisk(erased.sealed)).toBe(7);
  expect(onDisk(erased.plain)).toBe(0);

  await command.office().forget(erased.person.name);

  expect(onDisk(erased.sealed)).toBe(0);
  // Less the secret under its first label, which its second replaced.
  expect(onDisk(kept.sealed)).toBe(6);
  await running.registry.view.catchUp();
  expect((await running.office().people('', 'id', { limit: 9 })).items).toMatchObject([{ subject: kept.person.name }]);
  expect(await running.office().export(erased.person.name)).toMatchObject({
    subject: null,
    mail: null,
    tokens: [],
    history: [{ type: 'SubjectForgotten' }],
  });
});
