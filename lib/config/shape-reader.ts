import * as z from 'zod/mini';
import { type Field, type SettingsOf, type Shape, schemaOf, schemasOf } from './fields.js';

/** Reads options by a shape, and builds no more of its schemas than that takes. */
export class ShapeReader<S extends Shape = Shape> {
  private readonly fields: Map<string, Field>;
  private readonly required: string[];
  private whole: z.ZodMiniObject | undefined;

  constructor(shape: S) {
    this.fields = new Map(Object.entries(shape));
    this.required = Object.entries(shape).flatMap(([key, field]) =>
      'build' in field || field.def.type === 'optional' ? [] : key,
    );
  }

  /** The schema of all options, which also says what is wrong with them. */
  get schema(): z.ZodMiniObject & z.ZodMiniType<SettingsOf<S>> {
    this.whole ??= z.strictObject(schemasOf(Object.fromEntries(this.fields)));
    return this.whole as z.ZodMiniObject & z.ZodMiniType<SettingsOf<S>>;
  }

  /** Reads only the options given, where the schema would visit all. Anything unusual is left to the schema. */
  readGiven(options: unknown): SettingsOf<S> | undefined {
    if (!options || Object.getPrototypeOf(options) !== Object.prototype) return undefined;
    const settings: Record<string, unknown> = {};
    for (const key in options) {
      const field = this.fields.get(key);
      const result = field && schemaOf(field).safeParse((options as typeof settings)[key]);
      if (!result?.success) return undefined;
      settings[key] = result.data;
    }
    return this.required.every((key) => key in settings) ? (settings as SettingsOf<S>) : undefined;
  }
}
