import type { IntegrationDefinition, Message } from 'cdk-warden';
import { pacedTimers } from './services.js';
import { scripted, testWarden } from './warden.js';

/** A Warden with one watcher and one integration, `out`, whose pauses between sends take no real time. */
export async function wardenWith(
  integration: IntegrationDefinition,
  { name = 'site', timers = pacedTimers(), ...options } = {},
) {
  const site = scripted(name, options);
  const queued: Message[] = [];
  const warden = await testWarden({
    topics: {},
    integrations: { out: integration },
    watchers: [site.watcher],
    hooks: {
      onIterationCompleted: (_, { integrations }) =>
        Promise.all(queued.splice(0).map((message) => integrations[integration.kind.type].publish('out', message))),
    },
  });
  warden.send = (event) => warden.service({ timers }).handle(event, { budgetMs: 60_000 });
  return Object.assign(warden, {
    site,
    status: () => warden.send({ action: 'status' }),
    /** One tick in which a hook publishes these. */
    publish(...messages: Message[]) {
      queued.push(...messages);
      return warden.tick();
    },
  });
}
