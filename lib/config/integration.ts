import type { Transport } from '../engine/model.js';
import type { SettingsOf, Shape } from './watcher.js';

export interface IntegrationKind<S extends Shape = Shape> extends Transport<SettingsOf<S>> {
  /** The integration's options. A function, so that an unused type costs nothing at start-up. */
  shape(): S;
}

/** What `slack(...)` and its like return. It is checked by `defineWarden`. */
export interface IntegrationDefinition {
  readonly kind: { readonly type: string };
  readonly options: unknown;
}

/** Declares a type of integration, as `watcherKind` does a type of watcher. */
export function integrationKind<S extends Shape>(kind: IntegrationKind<S>): IntegrationDefinition['kind'] {
  return kind;
}
