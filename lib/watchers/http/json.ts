import type { ProbeContext } from '../../engine/model.js';
import { Fault } from '../net/fault.js';
import { compareDecimals, EXACT, isDecimal, keepNumbers } from './decimal.js';
import { type JsonRule, PATH_HELP, plainSteps } from './json-rule.js';
import { LONG_MS, TOO_SLOW, within } from './pattern.js';

type Engine = typeof import('jsonpath-rfc9535');
type Json = Parameters<Engine['query']>[0];

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

/** The digits of a JSON number. */
function numberOf(value: unknown): string | undefined {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' && value.startsWith(EXACT) ? value.slice(EXACT.length) : undefined;
}

function equal(actual: unknown, wanted: unknown): boolean {
  const number = numberOf(actual);
  if (number !== undefined) {
    const isLong = typeof wanted === 'string' && isDecimal(wanted) && /[\d.]{16}|e/i.test(wanted);
    return (typeof wanted === 'number' || isLong) && compareDecimals(number, String(wanted)) === 0;
  }
  if (!isObject(actual) || !isObject(wanted)) return actual === wanted;
  const keys = Object.keys(wanted);
  return (
    Array.isArray(actual) === Array.isArray(wanted) &&
    Object.keys(actual).length === keys.length &&
    keys.every((key) => Object.hasOwn(actual, key) && equal(actual[key], wanted[key]))
  );
}

/** Many APIs quote their numbers, so an order also holds for `"3"`. */
const ordered =
  (holds: (order: number) => boolean) =>
  (actual: unknown, bound: unknown): boolean => {
    const number = numberOf(actual) ?? (typeof actual === 'string' && isDecimal(actual) ? actual : undefined);
    return number !== undefined && holds(compareDecimals(number, String(bound)));
  };

function contains(actual: unknown, wanted: unknown): boolean {
  if (Array.isArray(actual)) return actual.some((item) => equal(item, wanted));
  return typeof actual === 'string' && !numberOf(actual) && actual.includes(String(wanted));
}

const show = (value: unknown): string => numberOf(value) ?? JSON.stringify(value, (_, one) => numberText(one));
const numberText = (value: unknown): unknown => (typeof value === 'string' && numberOf(value)) || value;

const COMPARISONS: [keyof JsonRule, string, (actual: unknown, wanted: unknown) => boolean, typeof show][] = [
  ['equals', 'to be', equal, show],
  ['notEquals', 'not to be', (actual, wanted) => !equal(actual, wanted), show],
  ['lessThan', 'to be less than', ordered((order) => order < 0), String],
  ['atMost', 'to be at most', ordered((order) => order <= 0), String],
  ['greaterThan', 'to be greater than', ordered((order) => order > 0), String],
  ['atLeast', 'to be at least', ordered((order) => order >= 0), String],
  ['contains', 'to contain', contains, show],
];

function walk(document: unknown, steps: (string | number)[]): unknown[] {
  let value = document;
  for (const step of steps) {
    if (!isObject(value) || Array.isArray(value) !== (typeof step === 'number')) return [];
    if (!Object.hasOwn(value, step)) return [];
    value = value[step];
  }
  return [value];
}

function select(path: string, rounded: Json, exact: Json, engine: Engine | undefined): unknown[] | typeof TOO_SLOW {
  const steps = plainSteps(path);
  if (steps || !engine) return walk(exact, steps ?? []);
  try {
    // Filters need real numbers, so they choose in one document and the values come from the other.
    return within(LONG_MS, () =>
      rounded === exact || !path.includes('?')
        ? engine.query(exact, path)
        : engine.paths(rounded, path).flatMap((found) => engine.query(exact, found)),
    );
  } catch (cause) {
    throw new TypeError(`expect.json has the path ${path}; ${PATH_HELP}`, { cause });
  }
}

export function parseJson(text: string, { excerpt }: ProbeContext): Json {
  try {
    return JSON.parse(text);
  } catch {
    throw new Fault('json', `expected JSON, got ${text.trim() ? `"${excerpt(text, 80)}"` : 'an empty body'}`);
  }
}

/** The rules that a JSON body does not meet. */
export async function judgeJson(rules: JsonRule[], read: () => string, context: ProbeContext): Promise<Fault[]> {
  const engine = rules.every(({ path }) => plainSteps(path)) ? undefined : await import('jsonpath-rfc9535');
  const text = read();
  let rounded: Json;
  try {
    rounded = parseJson(text, context);
  } catch (fault) {
    return [fault as Fault];
  }
  const kept = keepNumbers(text);
  const exact = kept === text ? rounded : JSON.parse(kept);

  function got(value: unknown): string {
    try {
      return context.excerpt(show(value), 80);
    } catch {
      return 'a value nested too deeply to show';
    }
  }

  return rules.flatMap((rule) => {
    const values = select(rule.path, rounded, exact, engine);
    if (values === TOO_SLOW) return new Fault('undecided', `could not select ${rule.path}: the JSON is too complex`);
    const unmet = (words: string, observed: string): Fault =>
      new Fault('json', `expected ${rule.path} ${words}, ${observed}`);
    if (rule.exists === false) return values.length > 0 ? unmet('to be absent', `got ${got(values[0])}`) : [];
    const asked = COMPARISONS.filter(([key]) => rule[key] !== undefined);
    if (values.length === 0) {
      const words = asked.map(([key, verb, , write]) => `${verb} ${write(rule[key])}`);
      return unmet(words.join(' and ') || 'to exist', 'but the JSON has no such value');
    }
    return asked.flatMap(([key, verb, holds, write]) => {
      const odd = values.findIndex((value) => !holds(value, rule[key]));
      return odd < 0 ? [] : unmet(`${verb} ${write(rule[key])}`, `got ${got(values[odd])}`);
    });
  });
}
