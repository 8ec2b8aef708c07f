import type { Settings } from '@stile/config';
import { counter, countFault, type Logger } from '@stile/telemetry';
import { createCarrier } from '../sms/carriers.ts';
import { SmsSender } from '../sms/sender.ts';
import { createValidator, type Validator } from '../yubikey/validation.ts';
import type { Failure } from './call.ts';

/** The services that the settings name. */
export interface ExternalClients {
  readonly sms?: SmsSender;
  readonly yubico?: Validator;
}

const SERVICES = {
  sms: { code: 'sms-not-sent', message: 'The SMS carrier did not take a message.' },
  yubico: { code: 'yubico-unavailable', message: "Yubico's validation service did not check a YubiKey." },
} as const;

/** Reads the API keys, and follows their files. Makes no call. */
export function createExternalClients(
  { sms, yubico }: Pick<Settings, 'sms' | 'yubico'>,
  logger: Pick<Logger, 'error'>,
): ExternalClients {
  const onError = (error: unknown): void => {
    countFault('file-unusable');
    logger.error({ error }, 'A changed file cannot be used, so the last good one stays.');
  };

  function watched<Input, Output extends object>(
    service: keyof typeof SERVICES,
    work: (input: Input) => Promise<Output | Failure>,
  ): (input: Input) => Promise<Output | Failure> {
    const { code, message } = SERVICES[service];
    // Not labelled `service`, which the Prometheus Operator sets itself.
    const calls = counter('outside_calls', 'Calls to the SMS carrier and to Yubico');
    // Prometheus sees no increase in a series that begins at 1.
    for (const result of ['answered', 'failed']) calls.add(0, { peer: service, result });
    return async (input) => {
      const output = await work(input);
      const result = 'failure' in output ? 'failed' : 'answered';
      calls.add(1, { peer: service, result });
      if ('failure' in output) logger.error({ code }, `${message} ${output.failure}`);
      return output;
    };
  }

  return {
    ...(sms && { sms: new SmsSender(sms, watched('sms', createCarrier(sms, onError))) }),
    ...(yubico && { yubico: watched('yubico', createValidator(yubico, onError)) }),
  };
}
