import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { shown } from '@stile/files';
import { warn } from '../storage.ts';
import { checked, withAdminService } from './office.ts';

export async function forget(subject: string, settings: Settings): Promise<void> {
  const changed = await withAdminService(settings, (office) => office.forget(subject));
  console.log(
    changed
      ? 'Forgotten: the details and secrets are erased, and the tokens and roles have ended.'
      : 'Already forgotten.',
  );
  if (settings.storage.mode === 'clustered')
    console.error('Kafka drops the old records when it next compacts the topic.');
}

export async function exportPerson(subject: string, settings: Settings): Promise<void> {
  const data = await withAdminService(settings, (office) => office.export(subject));
  console.log(JSON.stringify(data, undefined, 2));
}

export async function vet(
  subject: string,
  code: string,
  document: string | undefined,
  settings: Settings,
): Promise<void> {
  const { id, level } = await withAdminService(settings, (office, registry) => {
    const found = office.registration(code);
    if (found.subject !== registry.pseudonymise(subject)) {
      throw new StileError(
        'code-unknown',
        `That code is not of a token of ${shown(subject)}. Check the spelling of both.`,
      );
    }
    return office.vet(found, document && checked('document', document), null);
  });
  console.log(`Vetted ${id}, at level ${level}.`);
}

export async function block(
  action: 'suspend' | 'unlock',
  { subject, token, reason }: { readonly subject: string; readonly token: string; readonly reason?: string },
  settings: Settings,
): Promise<void> {
  const { usedInFuture } = await withAdminService(settings, (office, registry) => {
    const found = office.token(token, 'tokens:manage');
    if (found.subject !== registry.pseudonymise(subject)) {
      throw new StileError(
        'token-unknown',
        `${shown(subject)} has no token ${shown(token)}. stile tokens list shows their ids.`,
      );
    }
    return office.act(action, found, reason && checked('reason', reason));
  });
  console.log(`${action === 'suspend' ? 'Suspended' : 'Unlocked'} ${token}.`);
  if (action === 'unlock' && usedInFuture) {
    warn(
      'Its codes are still refused: it was used while the clocks were ahead, and the log cannot rule out that the present code was. Wait until that time has passed, or replace the token.',
    );
  }
}
