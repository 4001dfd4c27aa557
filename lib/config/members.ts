// Reads single watchers and integrations, each with the schema of its type.
import * as z from 'zod/mini';
import type { Integration } from '../engine/model.js';
import { findSecrets } from '../engine/secrets.js';
import type { IntegrationKind } from './integration.js';
import { check, type Path, type Problem, show } from './problems.js';
import { parseReference, SECRET_HELP } from './secret.js';
import { commonShape, type SettingsOf, type Shape, type WatcherKind } from './watcher.js';

export type CommonSettings = SettingsOf<typeof commonShape>;

export interface ReadWatcher {
  kind: WatcherKind;
  common: CommonSettings;
  settings: Record<string, unknown>;
  secrets: string[];
}

const schemas = new WeakMap<object, z.ZodMiniType<Record<string, unknown>>>();

function schemaOf(kind: { shape(): Shape }, base: Shape): z.ZodMiniType<Record<string, unknown>> {
  const schema = schemas.get(kind) ?? z.strictObject({ ...base, ...kind.shape() });
  schemas.set(kind, schema);
  return schema;
}

function secretsOf(settings: unknown, path: Path, problems: Problem[]): string[] {
  const secrets = findSecrets(settings);
  for (const reference of secrets) {
    if (!parseReference(reference))
      problems.push({ path, message: `got the secret ${show(reference)}; ${SECRET_HELP}` });
  }
  return secrets;
}

const partsOf = <Kind>(definition: unknown): { kind?: Kind; options?: unknown } => Object(definition);

/** The name that a definition gives, even if the rest of it is wrong. */
export function declaredName(definition: unknown): string | undefined {
  const { name }: { name?: unknown } = Object(partsOf(definition).options ?? definition);
  return typeof name === 'string' ? name : undefined;
}

export function readWatcher(definition: unknown, path: Path, problems: Problem[]): ReadWatcher | undefined {
  const { kind, options } = partsOf<WatcherKind>(definition);
  if (typeof kind?.run !== 'function') {
    problems.push({ path, message: `got ${show(definition)}; expected a watcher such as http({ name, url })` });
    return undefined;
  }
  const all = check(schemaOf(kind, commonShape), options, path, problems);
  if (!all) return undefined;
  const common: Record<string, unknown> = {};
  const settings: Record<string, unknown> = {};
  for (const key in all) (key in commonShape ? common : settings)[key] = all[key];
  for (const conflict of kind.conflicts?.(settings) ?? []) {
    problems.push({ path: [...path, ...conflict.path], message: conflict.message });
  }
  return { kind, common: common as CommonSettings, settings, secrets: secretsOf(settings, path, problems) };
}

export function readIntegration(definition: unknown, path: Path, problems: Problem[]): Integration | undefined {
  const { kind, options } = partsOf<IntegrationKind>(definition);
  if (typeof kind?.send !== 'function') {
    problems.push({ path, message: 'expected an integration such as slack({ webhookUrl })' });
    return undefined;
  }
  const settings = check(schemaOf(kind, {}), options, path, problems);
  return settings && { transport: kind, settings, secrets: secretsOf(settings, path, problems) };
}
